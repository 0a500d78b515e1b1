"""Change a board's model or half-life, or widen its scale, and refit from the stored votes.

Running workers follow by themselves. Change their settings too, if those name the old model, or
they will refuse to start next time.

For example:
  stream-ir refit --model panel
  stream-ir refit --half-life 90d
"""

import argparse

from stream_ir.cli.boards import existing_board
from stream_ir.cli.flags import add_json
from stream_ir.cli.output import print_json
from stream_ir.settings import ModelSettings, RedisSettings, Settings
from stream_ir.store.board import refit

USAGE = "[--model M] [--half-life H] [--scale=A..B] [--json] [options]"
SETTINGS = (ModelSettings, RedisSettings)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json(parser)


def run(args: argparse.Namespace, settings: Settings) -> None:
    connection, old = existing_board(settings)
    new = refit(connection, old, settings)
    if args.json:
        print_json(
            {
                "changed": new != old,
                "model": str(new.model),
                "scale": [new.scale.low, new.scale.high],
            }
        )
    else:
        verb = "already has" if new == old else "now has"
        print(f"the board '{new.name}' {verb} the model {new.model} and the scale {new.scale}")
