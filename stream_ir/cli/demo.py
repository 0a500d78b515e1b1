"""The simulated crowd of `up --demo`, and the campaigns that the page starts against it.

Both only send votes. What the scores make of them is up to the board's model.
"""

import logging
import random
import secrets
import threading
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stream_ir.cli.sinks import open_sink
from stream_ir.errors import StreamIRError, UnavailableError
from stream_ir.results import ObjectScore
from stream_ir.runtime.worker import Context, Outage
from stream_ir.settings import BoardSettings
from stream_ir.store.connection import Connection
from stream_ir.store.lookups import Lookups
from stream_ir.study.simulation import Crowd, copycat_campaign
from stream_ir.votes import Votes, now_micros

log = logging.getLogger(__name__)

_RATERS, _OBJECTS, _SPAMMERS = 1200, 400, 0.15
_FIRST_VOTES = 20_000
_BATCH_VOTES, _BATCH_SECONDS = 40, 1.5
_RETRY_SECONDS = 1

_LEAST_TARGET_VOTES = 30
_LEAST_ACCOUNTS, _MOST_ACCOUNTS = 10, 500
_DECOYS = 20
_COPYING_SECONDS, _ATTACK_SECONDS, _ATTACK_WAVES = 3, 12, 10


class _Step(NamedTuple):
    votes: Votes
    pause: float


def feed(context: Context) -> None:
    """Fill the board, then send a trickle of votes until asked to stop."""
    # The seed is fixed, so that after a restart the same raters judge the same objects.
    crowd = Crowd(_RATERS, _OBJECTS, context.board.scale, spammers=_SPAMMERS)

    def steps() -> Iterator[_Step]:
        yield _Step(crowd.votes(_FIRST_VOTES), _BATCH_SECONDS)
        while True:
            yield _Step(crowd.votes(_BATCH_VOTES, revisions=0.6, retractions=0.02), _BATCH_SECONDS)

    _play(context, "the demo", steps())


class Campaigns:
    """Copycat campaigns, one at a time. `target` is the object of the latest."""

    def __init__(self, context: Context) -> None:
        self.target: str | None = None
        self._accounts = 0
        self._context = context
        self._connection = Connection(context.settings)
        self._lookups = Lookups(context.board.name)
        self._playing: threading.Thread | None = None
        self._starting = threading.Lock()

    def start(self) -> tuple[str, int]:
        """The target and the number of accounts of a new campaign, or of the one that runs.

        Blocks for a few reads of Redis. Raises `UnavailableError` while the board is too empty.
        """
        with self._starting:
            if not (self.target and self._playing and self._playing.is_alive()):
                self.target, self._accounts, steps = self._plan()
                self._playing = threading.Thread(
                    target=_play, args=(self._context, "the campaign", steps), daemon=True
                )
                self._playing.start()
                log.info("%d copycats set out to vote down %s", self._accounts, self.target)
            return self.target, self._accounts

    def _plan(self) -> tuple[str, int, list[_Step]]:
        ranking = self._connection.run(self._lookups.top(_OBJECTS, 0, 1, "score", False))
        target = self._choose(ranking)
        accounts = min(max(target.votes // 3, _LEAST_ACCOUNTS), _MOST_ACCOUNTS)
        decoys = random.sample(ranking, min(_DECOYS, len(ranking)))
        votes = copycat_campaign(
            target.object,
            {decoy.object: decoy.mean for decoy in decoys},
            accounts,
            self._context.board.scale,
            # Accounts of an earlier campaign have spent their reputation.
            name=f"copycat-{secrets.token_hex(2)}",
        )
        waves = np.array_split(np.arange(len(votes))[-accounts:], _ATTACK_WAVES)
        attack = [_Step(votes[wave], _ATTACK_SECONDS / _ATTACK_WAVES) for wave in waves]
        return target.object, accounts, [_Step(votes[:-accounts], _COPYING_SECONDS), *attack]

    def _choose(self, ranking: list[ObjectScore]) -> ObjectScore:
        """The best object that has a fair number of votes, and was not the last target."""
        for row in ranking:
            if row.votes >= _LEAST_TARGET_VOTES and row.object != self.target:
                return row
        raise UnavailableError("the demo's first votes are not scored yet; try again in a moment")


def _play(context: Context, who: str, steps: Iterable[_Step]) -> None:
    """Send each step's votes and pause. After a failure, connect anew and repeat the step."""
    # The board may be refitted while this runs, and no longer agree with the flags.
    settings = context.settings.model_copy(update=dict.fromkeys(BoardSettings.model_fields))
    outage, remaining = Outage(who), iter(steps)
    step = next(remaining, None)
    while step and not context.stop.requested:
        try:
            with open_sink(settings) as sink:
                while step and not context.stop.requested:
                    sink.send(_stamped_now(step.votes))
                    outage.end()
                    context.stop.wait(step.pause)
                    step = next(remaining, None)
        except StreamIRError as error:
            outage.report(error)
            context.stop.wait(_RETRY_SECONDS)


def _stamped_now(votes: Votes) -> Votes:
    return replace(votes, timestamps=np.full(len(votes), now_micros()))
