"""CloudEvents in the structured JSON format."""

import base64
from typing import Any

from stream_ir.sources.events.documents import Event, parse_json
from stream_ir.sources.events.refusal import Refusal
from stream_ir.votes import Reason


def is_cloud_event(event: object) -> bool:
    return (
        isinstance(event, dict)
        and "specversion" in event
        and ("data" in event or "data_base64" in event)
    )


def data_of(event: Event) -> Any:
    """The data, parsed if it was sent as base64 or as JSON in a string. Raises `Refusal`."""
    data = event.get("data")
    if data is None and "data_base64" in event:
        try:
            return parse_json(base64.b64decode(event["data_base64"]))
        except (TypeError, ValueError):
            raise Refusal(Reason.MALFORMED, "the CloudEvent's data_base64 is not base64") from None
    return parse_json(data.encode(errors="surrogatepass")) if isinstance(data, str) else data


def split(event: Event) -> list[Event] | None:
    """If the data is an array, one CloudEvent for each element, so that each can be replayed."""
    try:
        data = data_of(event)
    except Refusal:
        return None
    if not isinstance(data, list):
        return None
    attributes = {key: held for key, held in event.items() if key != "data_base64"}
    return [attributes | {"data": element} for element in data]
