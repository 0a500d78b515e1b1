"""The parameters that look-ups share."""

from typing import Annotated

from fastapi import Path, Query
from pydantic import Field
from starlette.convertors import PathConvertor, register_url_convertor

from stream_ir.limits import MAX_ID_BYTES, MAX_PAGE_OFFSET, MAX_PAGE_SIZE


class _AnyText(PathConvertor):
    """Starlette's own `path` stops at a line break."""

    regex = r"[\s\S]+"


register_url_convertor("stream_ir_id", _AnyText())

ID = "{id:stream_ir_id}"
"""The end of a route's path that takes an id of any characters."""

Id = Annotated[str, Field(min_length=1, max_length=MAX_ID_BYTES)]
_AN_ID = f"Any characters, percent-encoded; at most {MAX_ID_BYTES} bytes of UTF-8."

PathId = Annotated[Id, Path(description=_AN_ID)]
QueryId = Annotated[Id, Query(description=_AN_ID)]
Ids = Annotated[
    list[Id],
    Query(
        alias="id",
        default_factory=list,
        max_length=MAX_PAGE_SIZE,
        description="These ids in this order, instead of a page. Unknown ones are left out.",
    ),
]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE_SIZE, description="The most rows to answer.")]
Offset = Annotated[int, Query(ge=0, le=MAX_PAGE_OFFSET, description="Rows to skip.")]
MinVotes = Annotated[int, Query(ge=0, lt=2**32, description="Leave out those with fewer votes.")]
Worst = Annotated[bool, Query(description="Start from the bottom of the ranking.")]
