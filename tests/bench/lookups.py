"""A look-up through the client beside a bare Redis read, and over HTTP beside an empty route."""

import http.client
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

import redis

from tests.bench.rig import report
from tests.support.ports import free_port
from tests.support.waiting import until

ROUNDS = 15
CALLS = 1000


def _compare(ours, theirs):
    """Median microseconds a call of each, taking turns."""
    names, times = [f"item-{number}" for number in range(1, CALLS + 1)], ([], [])
    for _ in range(ROUNDS):
        for call, spent in zip((ours, theirs), times, strict=True):
            started = time.perf_counter()
            for name in names:
                assert call(name)
            spent.append(1e6 * (time.perf_counter() - started) / CALLS)
    mine, other = map(median, times)
    return f"{mine:.0f}, {other:.0f} µs", f"{mine / other:.2f}x"


def _getter(port):
    connection = http.client.HTTPConnection("127.0.0.1", port)

    def get(name):
        try:
            connection.request("GET", f"/v1/objects/{name}")
        except ConnectionRefusedError:
            connection.close()
            return False
        answer = connection.getresponse()
        return answer.read() and answer.status == 200

    until(lambda: get("item-1"))
    return get


def run(rig):
    votes, topic = rig.million
    done = rig.consume(topic, len(votes), "--kafka-client=confluent")
    done.worker.stop()
    board, bare = done.board, redis.Redis.from_url(rig.redis.url)
    key = f"stream_ir:{{{board.name}:0}}:objects"
    report(
        "Client.score, and a bare HGET",
        *_compare(board.client.score, lambda name: bare.hget(key, name)),
    )

    ours, theirs = free_port(), free_port()
    server = board.start("serve", "--port", ours)
    empty = subprocess.Popen(
        [sys.executable, Path(__file__).parent / "rivals/empty_route.py", str(theirs)]
    )
    try:
        report(
            "GET /v1/objects/{id}, and an empty FastAPI route",
            *_compare(_getter(ours), _getter(theirs)),
        )
    finally:
        empty.kill()
        server.stop()
