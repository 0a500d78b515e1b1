"""Raters' reputations."""

from dataclasses import dataclass

from fastapi import APIRouter, Request, Response

from stream_ir.api.access import GuardedRoute
from stream_ir.api.answers import answer, errors
from stream_ir.api.backend import backend_of
from stream_ir.api.parameters import ID, Ids, Limit, MinVotes, Offset, PathId, Worst
from stream_ir.results import RaterReputation

router = APIRouter(route_class=GuardedRoute, tags=["raters"], responses=errors(401, 422, 503))


@dataclass(frozen=True)
class Raters:
    raters: list[RaterReputation]


@router.get(f"/v1/raters/{ID}", response_model=RaterReputation, responses=errors(404))
async def get_rater(request: Request, id: PathId) -> Response:
    """A rater's reputation."""
    backend = backend_of(request)
    reputation = await backend.redis.run(backend.lookups.reputation(id))
    if reputation is None:
        raise await backend.redis.run(backend.lookups.absence("rater", id))
    return answer(reputation)


@router.get("/v1/raters", response_model=Raters)
async def list_raters(
    request: Request,
    ids: Ids,
    limit: Limit = 10,
    offset: Offset = 0,
    min_votes: MinVotes = 1,
    worst: Worst = False,
) -> Response:
    """A page of the ranking by reputation, or many raters by id."""
    backend = backend_of(request)
    run, lookups = backend.redis.run, backend.lookups
    if ids:
        return answer(Raters(list((await run(lookups.reputations(ids))).values())))
    return answer(Raters(await run(lookups.top_raters(limit, offset, min_votes, worst))))
