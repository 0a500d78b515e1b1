"""Look up an object's score, with its 95% interval, its plain mean and its rank.

For example:
  stream-ir score kettle --json
"""

import argparse
from dataclasses import asdict

from stream_ir.cli.boards import look_up
from stream_ir.cli.flags import add_json
from stream_ir.cli.output import print_fields, print_json
from stream_ir.settings import RedisSettings, Settings

USAGE = "ID [--json] [options]"
SETTINGS = (RedisSettings,)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("id", metavar="ID", help="The object.")
    add_json(parser)


def run(args: argparse.Namespace, settings: Settings) -> None:
    connection, lookups = look_up(settings)
    score = connection.run(lookups.score(args.id))
    if score is None:
        raise connection.run(lookups.absence("object", args.id))
    (print_json if args.json else print_fields)(asdict(score))
