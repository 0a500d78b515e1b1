"""The OpenAPI document of one server, with its board's scale and the tokens that it asks for."""

from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from fastapi.openapi.utils import get_openapi
from starlette.routing import BaseRoute

from stream_ir.limits import MAX_FUTURE_SECONDS, MAX_ID_BYTES
from stream_ir.settings import HttpSettings
from stream_ir.votes import Scale

Json = dict[str, Any]

_VOTE = {"$ref": "#/components/schemas/Vote"}
_NUMBER = r"^\s*[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?\s*$"
_EXAMPLE = {"rater": "r1", "object": "kettle"}


def describe(routes: Sequence[BaseRoute], settings: HttpSettings, scale: Scale) -> Json:
    document = get_openapi(
        title="stream_ir",
        summary="Live scores and rater reputations from a stream of votes.",
        version=version("stream-ir"),
        routes=routes,
    )
    # FastAPI never sees the body: the decoder reads it, to judge each vote by itself.
    document["paths"]["/v1/votes"]["post"]["requestBody"] = _body(scale)
    document["components"]["schemas"]["Vote"] = _vote(scale)
    document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    for operations in document["paths"].values():
        for method, operation in operations.items():
            operation["operationId"] = operation["summary"].lower().replace(" ", "_")
            token = settings.read_token if method == "get" else settings.write_token
            if token and "401" in operation["responses"]:
                operation["security"] = [{"token": []}]
    return document


def _body(scale: Scale) -> Json:
    forms = [
        _VOTE,
        {"title": "Votes", "type": "array", "items": _VOTE},
        {"title": "Votes, of which some are rejected", "type": "array", "contains": _VOTE},
    ]
    content = {"schema": {"anyOf": forms}, "example": _EXAMPLE | {"value": scale.high}}
    return {"required": True, "content": {"application/json": content}}


def _vote(scale: Scale) -> Json:
    an_id = {
        "description": f"At most {MAX_ID_BYTES} bytes of UTF-8. An integer means its digits.",
        "anyOf": [
            {"type": "string", "minLength": 1, "maxLength": MAX_ID_BYTES},
            {"type": "integer"},
        ],
    }
    value = {
        "description": f"A number on the scale {scale}, also as a string. Null retracts the vote.",
        "anyOf": [
            {"type": "number", "minimum": scale.low, "maximum": scale.high},
            {"type": "string", "pattern": _NUMBER},
            {"type": "null"},
        ],
    }
    timestamp = {
        "description": "Epoch seconds, milliseconds, microseconds or nanoseconds, or ISO 8601; at "
        f"most {MAX_FUTURE_SECONDS // 3600} hours ahead. Without it, the time of receipt.",
        "type": ["number", "string", "null"],
    }
    return {
        "title": "Vote",
        "description": "The server's own field mapping, CloudEvents and Debezium are read too.",
        "type": "object",
        "required": ["rater", "object", "value"],
        "properties": {"rater": an_id, "object": an_id, "value": value, "timestamp": timestamp},
    }
