"""Records that are not votes, and a schema registry that is down."""

import json
import threading
from http.server import HTTPServer

import pytest

from stream_ir.store.board import read_board
from stream_ir.store.rejected import read_rejected
from tests.events.test_registry import Handler, framed
from tests.support.waiting import until


@pytest.fixture
def registry():
    with HTTPServer(("127.0.0.1", 0), Handler) as registry:
        registry.asked, registry.failing = [], None
        threading.Thread(target=registry.serve_forever, args=[0.05], daemon=True).start()
        yield registry
        registry.shutdown()


def test_bad_records_are_set_aside_with_their_place_and_a_flood_raises_the_alarm(scene, broker):
    letters = f"{scene.topic}-dead"
    worker = scene.worker("--dead-letter-topic", letters)
    undecodable = b"\xff\xfe\x00 not JSON"
    broker.produce(scene.topic, [*scene.history.records(7), undecodable, None], partition=3)
    scene.produce(3, partition=3)
    scene.history.rejected += 1
    scene.check()

    board = scene.connection.run(read_board(scene.name))
    ((_, event),) = read_rejected(scene.connection, board)
    assert (event.topic, event.partition, event.offset) == (scene.topic, 3, 7)
    assert (event.reason, event.payload) == ("malformed", undecodable)
    (letter,) = broker.read(letters)
    assert letter.value == undecodable
    place = [letter.headers[f"stream_ir.{name}"] for name in ("reason", "partition", "offset")]
    assert place == [b"malformed", b"3", b"7"]
    assert not scene.client.status().warnings

    misnamed = json.dumps({"rater": "ana", "object": "kettle", "stars": 4}).encode()
    broker.produce(scene.topic, [misnamed] * 500)
    scene.history.rejected += 500
    (alarm,) = scene.warning("nearly all events are rejected").warnings
    assert "stars" in alarm
    assert f"ERROR {alarm.partition(': ')[2]}" in worker.log

    scene.produce(1000)
    scene.check()
    scene.status_when(lambda status: not status.warnings, "the alarm to end")
    assert len(broker.read(letters)) == scene.history.rejected


def test_a_registry_that_is_down_is_retried_and_no_secret_is_shown(scene, server, registry):
    server.client.acl_setuser(
        "scorer", True, passwords=["+redis-s3cret"], keys="*", commands=["+@all"]
    )
    registry.failing = 503
    worker = scene.launch(
        "worker",
        *("--redis", f"redis://scorer:redis-s3cret@127.0.0.1:{server.port}"),
        *("--schema-registry", f"http://me:s3%2Fcr%40t@127.0.0.1:{registry.server_port}"),
        *("--log-level", "debug"),
    )
    votes = [framed(3, json.dumps(vote).encode()) for vote in scene.history.votes(500)]
    scene.broker.produce(scene.topic, votes)
    until(lambda: len(registry.asked) >= 4, "several tries")
    waiting = scene.warning("schema registry")
    assert (waiting.events, waiting.rejected, waiting.lag) == (0, 0, 500)

    registry.failing = None
    scene.check()
    assert worker.log.count("ingest waits") == 1
    server.kill()
    worker.wait_for_log("the refiner waits: cannot reach Redis")
    for secret in ("redis-s3cret", "s3%2Fcr%40t", "s3/cr@t"):
        assert secret not in worker.log + repr(waiting)
