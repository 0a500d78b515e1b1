"""Redis restarted, full, rewound and emptied, and replies that never arrive."""

import shutil

from tests.faults.proxy import APPEND, PUBLISH, TRIM
from tests.faults.scene import frozen
from tests.support.waiting import until

REWOUND = "Redis was rewound or emptied; reading again from Kafka what it lost"


def refusals(server):
    return server.client.info("errorstats").get("errorstat_OOM", {}).get("count", 0)


def test_a_worker_waits_for_a_redis_that_is_restarted_or_out_of_memory(scene, server, broker):
    letters = f"{scene.topic}-dead"
    worker = scene.worker("--dead-letter-topic", letters)
    scene.produce(2000)
    scene.check()

    server.kill()
    scene.produce(2000)
    worker.wait_for_log(f"ingest waits: cannot reach Redis at 127.0.0.1:{server.port}")
    worker.wait_for_log("the refiner waits: cannot reach Redis")
    server.start()
    scene.check()

    server.client.config_set("maxmemory", 1)
    scene.produce(2000)
    until(lambda: refusals(server) >= 10, "several tries")
    status = scene.warning("is out of memory; raise its maxmemory")
    assert not status.settled
    assert scene.client.score("o0").votes > 0
    server.client.config_set("maxmemory", 0)
    scene.check()

    assert worker.log.count(f"ingest waits: Redis at 127.0.0.1:{server.port} is out of memory") == 1
    assert len(broker.read(letters)) == scene.history.rejected
    assert REWOUND not in worker.log


def test_a_redis_that_is_rewound_or_emptied_is_filled_again_from_kafka(scene, server, tmp_path):
    worker = scene.worker()
    scene.produce(2000)
    scene.check()
    server.stop()
    old_copy = shutil.copytree(server.folder, tmp_path / "old-copy")
    server.start()

    for times, is_idle in enumerate((True, False), 1):
        scene.produce(2000)
        scene.check()
        server.kill()
        shutil.rmtree(server.folder)
        shutil.copytree(old_copy, server.folder)
        if not is_idle:
            scene.produce(2000)
        server.start()
        scene.check()
        assert worker.log.count(REWOUND) == times
    assert "dropped shard 0" in worker.log

    with frozen(worker.child("sir-ingest")):
        server.client.flushall()
        status = scene.status_when(lambda s: s.shards[0].settled, "the refiner to start over")
        assert (status.votes, status.settled) == (0, False)
    scene.check()
    assert worker.log.count(REWOUND) == 3


def test_a_write_whose_reply_is_lost_is_applied_once(scene, proxy):
    worker = scene.worker(through=proxy)
    scene.produce(500)
    scene.check()

    for pattern in (APPEND, PUBLISH, TRIM):
        with proxy.trap(pattern, applied=True) as trap:
            scene.produce(1000)
            assert trap.wait()
        scene.check()
    assert "cannot reach Redis" not in worker.log

    # When the reply to the second try is lost too, the loops cannot know what was applied.
    for pattern, loop in ((APPEND, "ingest"), (PUBLISH, "the refiner")):
        with proxy.losing_replies(pattern):
            scene.produce(1000)
            worker.wait_for_log(f"{loop} waits: cannot reach Redis")
        scene.check()
    assert scene.state("epoch") == 1
