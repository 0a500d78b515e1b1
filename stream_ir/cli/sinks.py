"""Where commands send votes: to Kafka with --kafka, and otherwise straight to the board."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from stream_ir.runtime.upkeep import add_patiently
from stream_ir.settings import Settings
from stream_ir.sources import kafka
from stream_ir.sources.events import encode
from stream_ir.store.board import open_board
from stream_ir.store.connection import Connection
from stream_ir.store.log import Log
from stream_ir.votes import Scale, Votes


class Sink(NamedTuple):
    """`send` blocks until the votes are stored. `place` names where, for a person."""

    send: Callable[[Votes], None]
    scale: Scale | None
    place: str


def open_sink(settings: Settings) -> contextlib.AbstractContextManager[Sink]:
    return _to_kafka(settings) if settings.kafka else _to_board(settings)


@contextlib.contextmanager
def _to_kafka(settings: Settings) -> Iterator[Sink]:
    kafka.describe_topic(settings)
    with kafka.open_producer(settings) as producer:

        def send(votes: Votes) -> None:
            # Keyed, so that the votes of one pair stay in order.
            for name, event in zip(votes.objects, encode(votes), strict=True):
                producer.send(settings.topic, name.encode(), event)
            producer.flush()

        yield Sink(send, settings.scale, f"the topic {settings.topic}")


@contextlib.contextmanager
def _to_board(settings: Settings) -> Iterator[Sink]:
    with contextlib.closing(Connection(settings)) as connection:
        board = open_board(connection, settings.board, settings)
        log = Log(connection, board, settings.max_backlog)
        yield Sink(partial(add_patiently, log), board.scale, f"the board '{board.name}'")
