"""Show a board's counts, its lag, whether it is settled, and its workers.

For example:
  stream-ir status
  stream-ir status --wait 60 --json
"""

import argparse
from dataclasses import astuple, fields

from stream_ir.cli.boards import look_up
from stream_ir.cli.flags import add_json
from stream_ir.cli.output import cell, print_fields, print_json, print_table
from stream_ir.errors import StreamIRError
from stream_ir.settings import RedisSettings, Settings
from stream_ir.votes import Scale

USAGE = "[--wait SECONDS] [--json] [options]"
SETTINGS = (RedisSettings,)

_SHOWN = ("model", "votes", "events", "objects", "raters", "rejected", "lag", "settled")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--wait",
        type=float,
        metavar="SECONDS",
        help="Wait until the board is settled, and fail if that takes longer.",
    )
    add_json(parser)


def run(args: argparse.Namespace, settings: Settings) -> None:
    connection, lookups = look_up(settings)
    try:
        status = connection.run(
            lookups.status() if args.wait is None else lookups.settled(args.wait)
        )
    except TimeoutError as error:
        raise StreamIRError(str(error)) from None
    if args.json:
        print_json(status)
        return
    head: dict[str, object] = {"board": status.board, "scale": Scale(*status.scale)}
    print_fields(head | {name: getattr(status, name) for name in _SHOWN})
    for rows in (status.workers, status.shards, status.partitions):
        if rows:
            print()
            print_table([field.name for field in fields(rows[0])], [astuple(row) for row in rows])
    for warning in status.warnings:
        print(f"\nwarning: {cell(warning)}")
