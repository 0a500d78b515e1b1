"""A look-up over HTTP beside an empty FastAPI route: python -m tests.api.benchmark"""

import contextlib
import io
import multiprocessing
import socket
import statistics
import tempfile
import time

from fastapi import FastAPI

from stream_ir.api.server import serve
from tests.support.histories import START
from tests.support.ports import free_port
from tests.support.processes import LiveBoard, services
from tests.support.servers import RedisServer

OBJECTS = 10_000
REQUESTS = 200
ROUNDS = 60


def serve_empty(listener):
    app = FastAPI()

    @app.get("/v1/objects/{id}")
    async def empty():
        return {}

    serve(app, listener, lambda: False)


def median_seconds(connection):
    """On a bare socket, because the time of a client library would hide the difference."""
    times = []
    for number in range(REQUESTS):
        start = time.perf_counter()
        connection.sendall(b"GET /v1/objects/o%d HTTP/1.1\r\nHost: localhost\r\n\r\n" % number)
        reply = connection.recv(4096)
        while not reply.endswith(b"}"):
            reply += connection.recv(4096)
        times.append(time.perf_counter() - start)
        assert reply.startswith(b"HTTP/1.1 200"), reply
    return statistics.median(times)


def measure(folder, start, empty_port):
    with RedisServer(folder) as redis:
        board, port = LiveBoard(redis.url, start), free_port()
        board.start("up", "--scale=1..5", "--port", port).wait_for_log("serving")
        board.add((f"r{n % 997}", f"o{n % OBJECTS}", 1 + n % 7 % 5, START) for n in range(50_000))
        board.settle()
        connections = [socket.create_connection(("127.0.0.1", p)) for p in (empty_port, port)]
        # Taking turns spreads the machine's noise over both.
        return [[median_seconds(one) for one in connections] for _ in range(ROUNDS)]


if __name__ == "__main__":
    listener = socket.create_server(("127.0.0.1", free_port()))
    multiprocessing.Process(target=serve_empty, args=(listener,), daemon=True).start()
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.redirect_stdout(io.StringIO()),
        services(folder) as start,
    ):
        rounds = measure(folder, start, listener.getsockname()[1])
    for name, times in zip(("empty route", "look-up"), zip(*rounds, strict=True), strict=True):
        print(f"{name:<12}{statistics.median(times) * 1e6:6.0f} µs")
    print(f"ratio       {statistics.median(ours / empty for empty, ours in rounds):6.2f}")
