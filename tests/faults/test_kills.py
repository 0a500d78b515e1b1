"""SIGKILL of a worker and of its loops, at the worst moments."""

import re

from tests.faults.proxy import APPEND, TRIM
from tests.faults.scene import kill
from tests.support.waiting import until


def test_ingest_killed_before_or_after_its_append_counts_each_record_once(scene, proxy):
    worker = scene.worker(through=proxy)
    scene.produce(1000)
    scene.check()
    for applied in (False, True):
        ingest, head = worker.child("sir-ingest"), scene.state("head")
        with proxy.trap(APPEND, applied=applied) as trap:
            scene.produce(1000)
            assert trap.wait()
            kill(ingest)
            assert (scene.state("head") > head) is applied
        scene.check()
    assert worker.log.count("ingest ended with signal 9, and is started again") == 2


def test_a_refiner_killed_in_a_snapshot_a_trim_and_a_restore_loses_nothing(scene, proxy):
    worker, keys = scene.worker(through=proxy), scene.keys

    with proxy.trap(TRIM, applied=True) as trap:
        scene.produce(3000)
        assert trap.wait()
        kill(worker.child("sir-refiner"))
        trimmed = scene.state("trimmed")
        assert trimmed > 0

    with proxy.trap(TRIM, applied=False) as trap:
        scene.produce(3000)
        assert trap.wait()
        kill(worker.child("sir-refiner"))
        assert scene.redis.exists(keys.staging)
        assert scene.state("trimmed") == trimmed
    # The next refiner has yet to start, and the first page that it asks for is the snapshot's.
    with proxy.trap(b"page:0", applied=True) as trap:
        assert trap.wait()
        kill(worker.child("sir-refiner"))
        assert worker.log.count("refining shard 0") == 2

    scene.produce(1000)
    scene.check()
    assert worker.log.count("refiner ended with signal 9, and is started again") == 3


def test_a_killed_worker_resumes_from_its_snapshot_and_not_from_the_topic(scene, broker):
    first = scene.worker()
    scene.produce(4000)
    status = scene.settle()
    until(lambda: scene.state("trimmed") == status.events, "the snapshot")
    assert scene.redis.xlen(scene.keys.log) == 0
    first.kill()
    # With every partition emptied, nothing but the snapshot holds those votes.
    for partition in status.partitions:
        broker.delete_records(scene.topic, partition.partition, partition.end)
    scene.produce(500, partition=0)

    second = scene.worker("--kafka-client", "confluent")
    scene.check()
    restored = re.search(r"refining shard 0: ([\d,]+) votes, epoch 2", second.log)
    assert int(restored[1].replace(",", "")) >= status.votes
    assert "aged out" not in second.log
