"""Drive consumers as ingest does."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator

from stream_ir.sources.kafka import Consumer

PATIENCE = 40


def patiently() -> Iterator[None]:
    """Loop until the caller breaks out; fail the test if it never does."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        yield
    raise AssertionError(f"still waiting after {PATIENCE} s")


def numbered(count: int, start: int = 0) -> list[bytes]:
    return [b"%d" % number for number in range(start, start + count)]


class Reader:
    """Keeps the positions outside Kafka, and seeks to them after each rebalance."""

    def __init__(self, *consumers: Consumer) -> None:
        self.held: dict[Consumer, set[int]] = {consumer: set() for consumer in consumers}
        self.positions: dict[int, int] = defaultdict(int)
        self.values: dict[int, list[bytes | None]] = defaultdict(list)

    def step(self, timeout: float = 0.05) -> None:
        for consumer in self.held:
            for batch in consumer.poll(timeout):
                assert all(at >= self.positions[batch.partition] for at in batch.offsets[:1])
                self.values[batch.partition] += batch.values
                self.positions[batch.partition] = batch.position
            if (assigned := consumer.new_assignment()) is not None:
                self.held[consumer] = assigned
                for partition in assigned:
                    consumer.seek(partition, self.positions[partition])

    def until(self, done: Callable[[], bool]) -> "Reader":
        for _ in patiently():
            if done():
                break
            self.step()
        return self

    def until_holding(self, *counts: int) -> "Reader":
        def spread() -> bool:
            sizes = sorted(map(len, self.held.values()))
            return sizes == sorted(counts) and len(set().union(*self.held.values())) == sum(counts)

        return self.until(spread)

    def until_at(self, ends: dict[int, int]) -> "Reader":
        return self.until(lambda: all(self.positions[at] >= end for at, end in ends.items()))


def await_assignment(consumer: Consumer, expected: set[int]) -> None:
    """Poll without seeking, so nothing may be delivered."""
    for _ in patiently():
        assert consumer.poll(1) == []
        if consumer.new_assignment() == expected:
            return
