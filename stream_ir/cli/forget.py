"""Erase a rater's votes and id from the board, its snapshots and its rejected events.

The scores follow. The refiners do the erasing, so it is complete only once each has run. Kafka
keeps the rater's records for as long as the topic does, and Redis's files until it rewrites them.

For example:
  stream-ir forget rater-17
"""

import argparse

from stream_ir.cli.boards import existing_board
from stream_ir.cli.flags import add_json
from stream_ir.cli.output import cell, print_json
from stream_ir.errors import InputError, StreamIRError
from stream_ir.runtime.upkeep import forget
from stream_ir.settings import RedisSettings, Settings
from stream_ir.store.lookups import encode_id

USAGE = "RATER [--timeout SECONDS] [--json] [options]"
SETTINGS = (RedisSettings,)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("rater", metavar="RATER", help="The rater's id.")
    wait = "How long to wait for the refiners. Default: 60."
    parser.add_argument("--timeout", type=float, default=60, metavar="SECONDS", help=wait)
    add_json(parser)


def run(args: argparse.Namespace, settings: Settings) -> None:
    if not encode_id(args.rater):
        raise InputError("the rater's id is empty")
    connection, board = existing_board(settings)
    rejected, done = forget(connection, board, args.rater, args.timeout)
    if not done:
        raise StreamIRError(
            f"the request is stored, but not every shard has carried it out in {args.timeout:g} s; "
            "a worker will when it runs, see `stream-ir status`"
        )
    if not settings.redis:
        connection.rewrite_files()
    if args.json:
        print_json({"forgotten": args.rater, "rejected_events": rejected})
    else:
        print(f"forgot {cell(args.rater)}, and {rejected:,} rejected events of theirs")
