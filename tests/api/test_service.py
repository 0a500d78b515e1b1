"""Starting, stopping, and faults around the server."""

import signal
import socket

import pytest

from tests.api.serving import Api, refusal
from tests.support.ports import free_port
from tests.support.processes import LiveBoard
from tests.support.servers import RedisServer
from tests.support.waiting import until

VOTE = {"rater": "ana", "object": "kettle", "value": 4}


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=["SIGTERM", "Ctrl-C"])
def test_a_signal_ends_open_streams_and_the_server_cleanly(board, number):
    api = Api(board, "serve", "--scale=1..5")
    with api.changes() as events:
        assert next(events).name == "ready"
        api.service.signal_all(number)
        assert not any(event.name for event in events)
    assert api.service.wait() == 0
    assert len(api.service.log.splitlines()) == 1


def test_a_sender_that_stalls_does_not_keep_the_server_from_stopping(board):
    api = Api(board, "serve", "--scale=1..5")
    with socket.create_connection(("127.0.0.1", api.port)) as stalled:
        stalled.sendall(b"POST /v1/votes HTTP/1.1\r\nContent-Length: 9\r\n\r\n[")
        assert api.get("/healthz").status_code == 200
        assert api.service.stop() == 0


def test_a_port_in_use_is_one_line(board):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = board.run("serve", "--scale=1..5", "--port", taken.getsockname()[1], check=False)
    [line] = done.stderr.splitlines()
    assert (done.returncode, "the port is in use" in line) == (1, True)


def test_a_missing_board_is_one_line(board):
    done = board.run("serve", "--port", free_port(), check=False)
    [line] = done.stderr.splitlines()
    assert (done.returncode, "--scale" in line) == (1, True)


def test_a_full_backlog_is_a_429_until_a_worker_catches_up(board):
    api = Api(board, "serve", "--scale=1..5", "--max-backlog=2", "--value-field=stars")
    api.vote([("a", "x", 1), ("b", "x", 2)])
    mapped = {"rater": "c", "object": "x", "stars": 3}
    reply = api.post("/v1/votes", json=mapped)
    assert "check that a worker runs" in refusal(reply, 429)
    assert reply.headers["retry-after"] == "1"
    assert "events still on their way: 2" in refusal(api.get("/v1/objects/x"), 404)

    board.start("worker")
    api.settle()
    assert api.post("/v1/votes", json=mapped).status_code == 200
    api.settle()
    assert api.read("/v1/status")["events"] == 3


def test_the_server_outlasts_a_refit_an_outage_and_an_emptied_redis(tmp_path, start):
    with RedisServer(tmp_path / "redis", "--requirepass", "secret") as redis:
        board = LiveBoard(redis.url.replace("//", "//:secret@"), start)
        api = Api(board, "serve", "--scale=1..5")
        board.run("refit", "--scale=1..10")
        api.vote([("ana", "kettle", 9)])

        with api.changes() as events:
            assert next(events).name == "ready"
            redis.kill()
            reads = ["/v1/objects/x", "/v1/objects.csv", "/v1/changes", "/metrics", "/readyz"]
            for reply in [*map(api.get, reads), api.post("/v1/votes", json=VOTE)]:
                assert f"cannot reach Redis at 127.0.0.1:{redis.port}" in refusal(reply, 503)
                assert "secret" not in reply.text
            assert api.get("/healthz").status_code == 200
            assert next(events).name is None, "the stream stays open, with keep-alives"

        redis.start()
        until(lambda: api.get("/readyz").status_code == 200, "the board to be made again")
        assert api.read("/v1/status")["scale"] == [1, 10]

        board.connection.call("FLUSHALL")
        api.vote([("ana", "kettle", 9)])
        assert api.read("/v1/status")["lag"] == 1
        assert "secret" not in api.service.log


def test_probes_fail_while_the_refiner_is_stuck(board):
    api = Api(board, "up", "--scale=1..5", "--stuck-after=1")
    api.settle()
    refiner = api.service.child("sir-refiner")
    refiner.suspend()
    until(lambda: api.get("/healthz").status_code != 200, "the probe to notice")
    assert "refiner loop" in refusal(api.get("/healthz"), 503)
    assert "refiner loop" in refusal(api.get("/readyz"), 503)
    refiner.resume()
    until(lambda: api.get("/readyz").status_code == 200, "the probe to recover")
    api.service.signal_all(signal.SIGINT)
    assert api.service.wait() == 0
