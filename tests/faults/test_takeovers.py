"""Workers that join, leave, freeze and wake."""

import contextlib
import threading
import time

from stream_ir.runtime.refiner.loop import _YIELD_SECONDS
from tests.faults.proxy import APPEND
from tests.faults.scene import Scene, family, frozen
from tests.support.waiting import until


@contextlib.contextmanager
def flowing(scene):
    stop = threading.Event()

    def keep_producing():
        while not stop.wait(0.1):
            scene.produce(200)

    producer = threading.Thread(target=keep_producing)
    producer.start()
    try:
        yield
    finally:
        stop.set()
        producer.join()


def holdings(status):
    """The partitions and shards of each worker, by its process id."""
    return {int(w.worker.rpartition(":")[2]): (w.partitions, w.shards) for w in status.workers}


def wait_for_shares(scene, *workers):
    def are_even(status):
        held = [holdings(status).get(worker.process.pid, ([], [])) for worker in workers]
        return all((len(p), len(s)) == (4 // len(held), 2 // len(held)) for p, s in held)

    return scene.status_when(are_even, "the workers to share the partitions and the shards")


def test_workers_join_leave_freeze_and_wake_without_a_gap_or_a_repeat(scene, proxy):
    first = scene.worker("--shards", 2)
    with flowing(scene):
        wait_for_shares(scene, first)
        second = scene.worker(through=proxy)
        wait_for_shares(scene, first, second)

        # Frozen with records in hand, which it tries to append when it wakes.
        ingest = second.child("sir-ingest")
        others = [process for process in family(second) if process != ingest]
        with contextlib.ExitStack() as freeze:
            with proxy.trap(APPEND, applied=False) as trap:
                assert trap.wait()
                freeze.enter_context(frozen(ingest))
            with frozen(*others):
                events = wait_for_shares(scene, first).events
                scene.status_when(lambda s: s.events > events + 1000, "the successor to move on")
            # The refiner wakes first, and still believes that the shard is its to take back.
            second.wait_for_log("another refiner has taken it over")
            claims = second.log.count("refining shard")
            time.sleep(_YIELD_SECONDS + 1)
            assert second.log.count("refining shard") == claims
        wait_for_shares(scene, first, second)

        assert first.stop() == 0
        assert holdings(wait_for_shares(scene, second)).keys() == {second.process.pid}
    scene.check()


def test_without_kafka_the_newest_worker_takes_over_even_during_a_restore(server, start, proxy):
    scene = Scene(server.url, start)

    def add_votes_until_they_are_in_a_snapshot():
        scene.history.votes(1000)
        scene.add(scene.history.rows[-1000:])
        until(lambda: scene.state("trimmed") == len(scene.history.rows), "a snapshot")

    standby = scene.worker(through=proxy)
    standby.wait_for_log("refining shard 0")
    newer = scene.worker()
    standby.wait_for_log("dropped shard 0: another refiner has taken it over")
    add_votes_until_they_are_in_a_snapshot()
    assert scene.state("epoch") == 2

    with contextlib.ExitStack() as freeze:
        with proxy.trap(b"page:0", applied=False) as trap:
            assert newer.stop() == 0
            assert trap.wait()
            freeze.enter_context(frozen(*family(standby)))
        scene.worker()
        add_votes_until_they_are_in_a_snapshot()
    standby.wait_for_log("dropped shard 0: the snapshot was replaced while it was read")
    scene.check()
    assert scene.state("epoch") == 4
