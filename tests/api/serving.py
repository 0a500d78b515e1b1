"""A running HTTP server, and what tests do with it."""

import contextlib
import json
from types import SimpleNamespace
from urllib.parse import quote

import httpx

from tests.support.ports import free_port
from tests.support.waiting import PATIENCE, until


class Api(httpx.Client):
    """Starts `up` or `serve` on a board, and is a client of it."""

    def __init__(self, board, command, *flags):
        self.board, self.port = board, free_port()
        self.service = board.start(command, "--port", self.port, *flags)
        self.service.wait_for_log(f"serving http://127.0.0.1:{self.port}/")
        super().__init__(
            base_url=f"http://127.0.0.1:{self.port}", timeout=PATIENCE, trust_env=False
        )

    def read(self, path, **params):
        reply = self.get(path, params=params)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def vote(self, rows):
        """Post (rater, object, value) rows, with or without a timestamp. All must be accepted."""
        votes = [
            dict(zip(("rater", "object", "value", "timestamp"), row, strict=False)) for row in rows
        ]
        reply = self.post("/v1/votes", json=votes)
        assert (reply.status_code, reply.json()) == (200, {"accepted": len(votes), "rejected": []})

    def settle(self):
        until(lambda: self.read("/v1/status")["settled"], "the board to settle")

    def everything(self, kind):
        """All of the "objects" or the "raters", by id, page by page."""
        rows = []
        while page := self.read(f"/v1/{kind}", limit=1000, offset=len(rows))[kind]:
            rows += page
        return {row[kind[:-1]]: SimpleNamespace(**row) for row in rows}

    @contextlib.contextmanager
    def changes(self, after=None):
        """Yields the events of the stream. A comment is an event without a name."""
        headers = {"Last-Event-ID": after} if after else {}
        with self.stream("GET", "/v1/changes", headers=headers) as reply:
            assert reply.headers["content-type"].startswith("text/event-stream")
            yield _events(reply.iter_lines())


def _events(lines):
    fields = {}
    for line in lines:
        if line:
            name, _, fields[name] = line.partition(": ")
        else:
            data = json.loads(fields.get("data", "null"))
            yield SimpleNamespace(name=fields.get("event"), id=fields.get("id"), data=data)
            fields = {}


def in_path(name):
    """Dots are encoded too, or the client would resolve `..` before sending it."""
    return quote(name, safe="").replace(".", "%2E")


def refusal(reply, status):
    """The detail of an error, which must have this status and the one shape."""
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/json"
    assert list(reply.json()) == ["detail"]
    assert isinstance(reply.json()["detail"], str)
    return reply.json()["detail"]
