"""Take votes."""

import asyncio
from dataclasses import dataclass

from fastapi import APIRouter, Request, Response

from stream_ir.api.access import GuardedRoute
from stream_ir.api.answers import answer, errors
from stream_ir.api.backend import Backend, backend_of
from stream_ir.api.bodies import read_body
from stream_ir.votes import Reason

router = APIRouter(route_class=GuardedRoute, tags=["votes"])


@dataclass(frozen=True, slots=True)
class RejectedVote:
    """`index` counts from 0 in the posted array."""

    index: int
    reason: Reason
    detail: str


@dataclass(frozen=True)
class Receipt:
    """The accepted votes are in Redis. The rejected ones are set aside there."""

    accepted: int
    rejected: list[RejectedVote]


@dataclass(frozen=True)
class AllRejected(Receipt):
    """A receipt for a request without one valid vote."""

    detail: str


@router.post(
    "/v1/votes",
    response_model=Receipt,
    responses=errors(400, 401, 403, 413, 429, 503)
    | {422: {"model": AllRejected, "description": "Every vote was rejected."}},
)
async def post_votes(request: Request) -> Response:
    """One vote or an array. In an array, the good votes count and each bad one is listed."""
    return await asyncio.to_thread(_take, backend_of(request), await read_body(request))


def _take(backend: Backend, body: bytes) -> Response:
    votes, _, rejections = backend.store(body)
    rejected = [RejectedVote(one.position, one.reason, one.detail) for one in rejections]
    if len(votes) or not rejected:
        return answer(Receipt(len(votes), rejected))
    return answer(AllRejected(0, rejected, f"no vote was accepted: {rejected[0].detail}"), 422)
