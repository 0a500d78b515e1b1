"""Objects' scores, and why they are what they are."""

from dataclasses import dataclass
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response

from stream_ir.api.access import GuardedRoute
from stream_ir.api.answers import answer, errors
from stream_ir.api.backend import backend_of
from stream_ir.api.parameters import ID, Ids, Limit, MinVotes, Offset, PathId, QueryId, Worst
from stream_ir.limits import MAX_PAGE_SIZE
from stream_ir.results import Explanation, ObjectScore

router = APIRouter(route_class=GuardedRoute, tags=["objects"], responses=errors(401, 422, 503))

By = Annotated[
    Literal["score", "low", "gap"],
    Query(
        description="Rank by the score, by the low end of its interval, or by its distance from "
        "the plain mean. `gap` covers the 100 widest of each shard, and ignores `worst`."
    ),
]


@dataclass(frozen=True)
class Objects:
    objects: list[ObjectScore]


@router.get(f"/v1/objects/{ID}", response_model=ObjectScore, responses=errors(404))
async def get_object(request: Request, id: PathId) -> Response:
    """An object's score."""
    backend = backend_of(request)
    score = await backend.redis.run(backend.lookups.score(id))
    if score is None:
        raise await backend.redis.run(backend.lookups.absence("object", id))
    return answer(score)


@router.get("/v1/objects", response_model=Objects)
async def list_objects(
    request: Request,
    ids: Ids,
    limit: Limit = 10,
    offset: Offset = 0,
    min_votes: MinVotes = 1,
    by: By = "score",
    worst: Worst = False,
) -> Response:
    """A page of the ranking, or many objects by id."""
    backend = backend_of(request)
    run, lookups = backend.redis.run, backend.lookups
    if ids:
        rows = list((await run(lookups.scores(ids))).values())
    elif by == "gap":
        needed = MAX_PAGE_SIZE if min_votes > 1 else min(offset + limit, MAX_PAGE_SIZE)
        widest = await run(lookups.disputed(needed))
        rows = [row for row in widest if row.votes >= min_votes][offset : offset + limit]
    else:
        rows = await run(lookups.top(limit, offset, min_votes, by, worst))
    return answer(Objects(rows))


@router.get(f"/v1/explain/{ID}", response_model=Explanation, responses=errors(404))
async def explain(request: Request, id: PathId) -> Response:
    """The prior, the heaviest votes and the rest, whose contributions sum to the score."""
    backend = backend_of(request)
    return answer(await backend.redis.run(backend.lookups.explain(id)))


@router.get("/v1/explain", response_model=Explanation, responses=errors(404))
async def explain_by_query(request: Request, id: QueryId) -> Response:
    """The same, for the ids `.` and `..`, which a browser takes out of any path."""
    return await explain(request, id)
