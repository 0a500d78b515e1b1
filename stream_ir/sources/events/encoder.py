"""Votes to plain JSON events."""

import math
from json.encoder import encode_basestring as string_json

from stream_ir.timestamps import timestamp_json
from stream_ir.votes import NO_TIMESTAMP, Votes


def encode(votes: Votes) -> list[bytes]:
    """One event for each vote, which decodes to exactly that vote."""
    values = ["null" if math.isnan(value) else repr(value) for value in votes.values.tolist()]
    times = [
        "" if micros == NO_TIMESTAMP else f',"timestamp":{timestamp_json(micros)}'
        for micros in votes.timestamps.tolist()
    ]
    raters, objects = map(string_json, votes.raters), map(string_json, votes.objects)
    return [
        f'{{"rater":{rater},"object":{name},"value":{value}{time}}}'.encode()
        for rater, name, value, time in zip(raters, objects, values, times, strict=True)
    ]
