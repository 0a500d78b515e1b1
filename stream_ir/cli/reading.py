"""Read a whole file for a command, and tell the person what was skipped or guessed."""

from pathlib import Path

from stream_ir.cli.output import say
from stream_ir.settings import Settings
from stream_ir.sources.files import VoteFile, read_truths
from stream_ir.votes import Votes


def read_votes(path: str | Path, settings: Settings) -> Votes:
    file = VoteFile(path, settings, settings.scale)
    votes = Votes.join(list(file))
    for note in file.notes():
        say(note)
    return votes


def read_truth(path: str | Path, settings: Settings) -> dict[str, float]:
    truths, notes = read_truths(path, settings)
    for note in notes:
        say(note)
    return truths
