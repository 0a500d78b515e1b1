"""Memory of each refiner and bytes exchanged, with a worker for each of 1, 2, 4 and 8 shards."""

import time
from statistics import mean

from stream_ir.sources.events import encode
from stream_ir.store.lookups import Lookups
from tests.bench.rig import LONG, REVISIONS, crowd_for, report
from tests.support.waiting import until

STEADY_RATE = 2000
STEADY_SECONDS = 15


def run(rig):
    count = rig.count(2_000_000)
    crowd = crowd_for(count)
    votes = crowd.votes(count, REVISIONS)
    steady = encode(crowd.votes(STEADY_RATE * STEADY_SECONDS, REVISIONS))
    for shards in (1, 2, 4, 8):
        _measure(rig, shards, encode(votes), steady)


def _measure(rig, shards, events, steady):
    board, topic = rig.board(), rig.broker.create_topic(8)
    flags = rig.flags(
        topic, f"--shards={shards}", "--kafka-client=confluent", "--kafka-session-timeout=45"
    )
    workers = [board.start("worker", *flags) for _ in range(shards)]
    until(
        lambda: [len(w.shards) for w in board.client.status().workers] == [1] * shards,
        patience=LONG,
    )
    refiners = [worker.child("sir-refiner") for worker in workers]
    rig.broker.produce(topic, events[:1000])
    board.client.wait_until_settled(LONG)

    def shared():
        return board.connection.run(Lookups(board.name).reading()).shared_bytes

    empty, started = mean(r.memory_info().rss for r in refiners), time.monotonic()
    rig.broker.produce(topic, events[1000:])
    board.client.wait_until_settled(LONG)
    seconds, full, loaded = (
        time.monotonic() - started,
        mean(r.memory_info().rss for r in refiners),
        shared(),
    )

    producer, started = rig.broker.producer(), time.monotonic()
    for index, event in enumerate(steady):
        producer.produce(topic, event)
        if index % 100 == 0:
            producer.poll(0)
            time.sleep(max(0, started + index / STEADY_RATE - time.monotonic()))
    flowing = shared() - loaded
    producer.flush()
    for worker in workers:
        worker.stop()
    report(
        f"{shards} shards, {len(events):,} events: each refiner, and over an empty one",
        f"{full / 1e6:.0f}, {(full - empty) / 1e6:.0f} MB",
        f"settled in {seconds:.0f} s",
    )
    report(
        f"  partial sums written an event: to settle that, and at {STEADY_RATE:,}/s",
        f"{loaded / len(events):.0f}, {flowing / len(steady):.0f} B",
    )
