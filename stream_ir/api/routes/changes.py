"""Changed scores, as server-sent events."""

import asyncio
import re
import time
from collections.abc import AsyncIterator, Sequence
from typing import Annotated

from fastapi import APIRouter, Header, Request, Response
from fastapi.responses import StreamingResponse

from stream_ir.api.access import GuardedRoute
from stream_ir.api.answers import Error, as_json, errors, other_than_json
from stream_ir.api.backend import Backend, backend_of
from stream_ir.errors import StreamIRError
from stream_ir.store.lookups import Changed

router = APIRouter(route_class=GuardedRoute, tags=["objects"])

_WAIT_SECONDS = 0.3  # also how long a stream can hold up a server that is stopping
_KEEP_ALIVE_SECONDS = 5
_CURSOR = re.compile(r"[0-9]{1,15}(\.[0-9]{1,15})*")
_UNBUFFERED = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
_MISSED = Error("some changes are no longer kept; read the scores that you need again")


@router.get(
    "/v1/changes",
    response_class=Response,
    responses=other_than_json("text/event-stream") | errors(401, 422, 503),
)
async def follow_changes(
    request: Request,
    last_event_id: Annotated[str, Header(description="Resume after this event.")] = "",
) -> Response:
    """A stream that never ends, of the events `ready`, `change` and `missed`.

    A `change` holds `object` and its latest `score`, which is null once its last vote is gone.
    """
    backend = backend_of(request)
    cursor = _parse_cursor(last_event_id) if last_event_id else None
    # Read before the answer starts, while a failure can still be a status.
    first = await backend.redis.run(backend.lookups.changed(cursor, 0))
    events = _follow(backend, cursor or first.cursor, first)
    return StreamingResponse(events, 200, _UNBUFFERED, "text/event-stream")


async def _follow(backend: Backend, cursor: list[int], first: Changed) -> AsyncIterator[bytes]:
    yield b"retry: 1000\n" + _event("ready", cursor, {}) + _events(cursor, first)
    cursor, sent_at = first.cursor, time.monotonic()
    while not backend.hooks.stopping():
        try:
            changed = await backend.redis.run(backend.lookups.changed(cursor, _WAIT_SECONDS))
        except StreamIRError:
            # Stay open: a browser that reconnects and gets a 503 never tries again.
            await asyncio.sleep(_WAIT_SECONDS)
            changed = Changed(cursor, [], False)
        events, cursor = _events(cursor, changed), changed.cursor
        if events or time.monotonic() - sent_at >= _KEEP_ALIVE_SECONDS:
            yield events or b": keep-alive\n\n"
            sent_at = time.monotonic()


def _events(before: list[int], changed: Changed) -> bytes:
    """Only the last gets the new id, so a reader that is cut off gets the whole batch again."""
    named: list[tuple[str, object]] = [("missed", _MISSED)] if changed.missed else []
    named += [("change", change) for change in changed.changes]
    return b"".join(
        _event(name, changed.cursor if number == len(named) else before, data)
        for number, (name, data) in enumerate(named, 1)
    )


def _event(name: str, cursor: Sequence[int], data: object) -> bytes:
    head = f"event: {name}\nid: {'.'.join(map(str, cursor))}\ndata: "
    return head.encode() + as_json(data) + b"\n\n"


def _parse_cursor(text: str) -> list[int]:
    """An id that is not ours fits no board, and so counts as changes missed."""
    return [int(part) for part in text.split(".")] if _CURSOR.fullmatch(text) else []
