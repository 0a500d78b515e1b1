"""Workers that join, leave, freeze and wake."""

import contextlib
import threading

from tests.faults.proxy import APPEND
from tests.faults.scene import Scene, family, frozen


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
        with contextlib.ExitStack() as freeze:
            with proxy.trap(APPEND, applied=False) as trap:
                assert trap.wait()
                freeze.enter_context(frozen(*family(second)))
            events = wait_for_shares(scene, first).events
            scene.status_when(lambda s: s.events > events + 1000, "the successor to move on")
        second.wait_for_log("another refiner has taken it over")
        wait_for_shares(scene, first, second)

        assert first.stop() == 0
        assert holdings(wait_for_shares(scene, second)).keys() == {second.process.pid}
    scene.check()


def test_without_kafka_the_newest_worker_refines_and_the_other_stands_by(server, start):
    scene = Scene(server.url, start)

    def add_votes():
        scene.history.votes(1000)
        scene.add(scene.history.rows[-1000:])

    old = scene.worker()
    add_votes()
    scene.check()
    with frozen(*family(old)):
        new = scene.worker()
        add_votes()
        scene.check()
    old.wait_for_log("dropped shard 0: another refiner has taken it over")
    add_votes()
    scene.check()
    assert scene.state("epoch") == 2

    assert new.stop() == 0
    add_votes()
    scene.check()
    assert scene.state("epoch") == 3
