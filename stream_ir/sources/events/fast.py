"""The fast path: a batch of valid votes in no envelope, in one call to pydantic.

It rejects nothing. What it cannot take, it leaves to the general path, which knows why.
"""

import math
from collections.abc import Sequence
from itertools import compress
from operator import itemgetter
from typing import Any, NoReturn

import numpy as np
from pydantic_core import SchemaValidator
from pydantic_core import core_schema as schema

from stream_ir.limits import MAX_ID_BYTES, MAX_NESTING, MAX_RECORD_BYTES
from stream_ir.sources.events.general import ENVELOPE_MARKS
from stream_ir.sources.events.scalars import as_number, parse_timestamp
from stream_ir.sources.events.shapes import Path, Shape
from stream_ir.sources.events.timestamps import EARLIEST, epoch_micros
from stream_ir.votes import NO_TIMESTAMP, Bools, Ints, Scale, Votes


class BatchReader:
    """Reads the events of one shape, unless they may have the `preferred` shape too."""

    def __init__(self, shape: Shape, preferred: Shape, scale: Scale) -> None:
        self._scale = scale
        own = [field for field in preferred.required if field not in shape.required]
        self._usable = bool(own) or shape == preferred
        vote = _vote_schema(shape, ENVELOPE_MARKS + (own[0].paths if own else ()))
        # Each record is parsed alone, so none can run into the next.
        self._from_json = _each_or_none(schema.json_schema(vote))
        self._from_python = _each_or_none(vote)

    def read(
        self, events: Sequence[Any], defaults: Ints, latest: int, *, parsed: bool
    ) -> tuple[Votes, Ints]:
        """The votes, and the indexes of the events that they came from."""
        validator = self._from_python if parsed else self._from_json
        rows = validator.validate_python(events) if self._usable else []
        if all(rows):
            taken = np.arange(len(rows))
        else:
            taken = np.flatnonzero(np.fromiter(map(bool, rows), np.bool_, len(rows)))
            rows = list(filter(None, rows))

        raters, objects = _ids(rows, "rater"), _ids(rows, "object")
        values = np.array(list(map(itemgetter("value"), rows)), np.float64)
        times = _timestamps(list(map(itemgetter("timestamp"), rows)))
        times = np.where(times == NO_TIMESTAMP, defaults[taken], times)
        valid = ~((values < self._scale.low) | (values > self._scale.high))
        valid &= (times >= EARLIEST) & (times <= latest) & _fit(raters) & _fit(objects)
        if valid.all():
            return Votes(raters, objects, values, times), taken
        keep = valid.tolist()
        raters, objects = list(compress(raters, keep)), list(compress(objects, keep))
        return Votes(raters, objects, values[valid], times[valid]), taken[valid]


def within_limits(records: Sequence[bytes]) -> Bools:
    """Which records are small enough, and have too few brackets to nest too deep."""
    sizes = np.fromiter(map(len, records), np.int64, len(records))
    within: Bools = sizes <= MAX_RECORD_BYTES
    # Nesting too deep takes a pair of brackets for each level, on top of the shortest vote.
    if sizes.max(initial=0) > 2 * MAX_NESTING:
        # Setting this bit turns [ into {, and nothing else into it.
        opens = np.flatnonzero(np.frombuffer(b"".join(records), np.uint8) | 0x20 == ord("{"))
        within &= np.diff(np.searchsorted(opens, np.cumsum(sizes)), prepend=0) <= MAX_NESTING
    return within


def _vote_schema(shape: Shape, marks: tuple[Path, ...]) -> schema.CoreSchema:
    text = schema.str_schema(strict=True)
    number = schema.float_schema(strict=True, allow_inf_nan=False)
    identifier = _either(
        schema.str_schema(strict=True, min_length=1, max_length=MAX_ID_BYTES),
        schema.int_schema(strict=True, ge=-(2**63), le=2**63 - 1),
    )
    value = _either(number, schema.no_info_after_validator_function(_finite, text))
    time = schema.with_default_schema(schema.nullable_schema(_either(number, text)), default=None)
    fields = {
        "rater": (identifier, shape.rater.paths),
        "object": (identifier, shape.object.paths),
        "value": (schema.nullable_schema(value), shape.value.paths),
        "timestamp": (time, shape.timestamp.paths),
        "mark": (schema.no_info_plain_validator_function(_decline), marks),
    }
    return schema.typed_dict_schema(
        {
            name: schema.typed_dict_field(
                kind,
                required=name not in ("timestamp", "mark"),
                validation_alias=[list(path) for path in paths],
            )
            for name, (kind, paths) in fields.items()
        }
    )


def _either(first: schema.CoreSchema, second: schema.CoreSchema) -> schema.CoreSchema:
    return schema.union_schema([first, second], mode="left_to_right")


def _each_or_none(item: schema.CoreSchema) -> SchemaValidator:
    lenient = schema.with_default_schema(item, default=None, on_error="default")
    return SchemaValidator(schema.list_schema(lenient))


def _decline(_: object) -> NoReturn:
    raise ValueError("left to the general path")


def _finite(text: str) -> float:
    number = as_number(text)
    return number if number is not None and math.isfinite(number) else _decline(text)


def _ids(rows: list[Any], part: str) -> list[str]:
    return [f"{row[part]}" for row in rows]


def _fit(ids: list[str]) -> Bools | bool:
    """The schema counts characters, but the limit is on bytes."""
    if "".join(ids).isascii():
        return True
    return np.fromiter(map(len, map(str.encode, ids)), np.int64, len(ids)) <= MAX_ID_BYTES


def _timestamps(column: list[Any]) -> Ints:
    if str not in set(map(type, column)):
        return epoch_micros(np.array(column, np.float64))
    return np.array([_micros(given) for given in column], np.int64)


def _micros(given: object) -> int:
    """A time that is unreadable, or too large for the column, comes out as too early."""
    if given is None:
        return NO_TIMESTAMP
    micros = parse_timestamp(given)
    return micros if micros is not None and abs(micros) < 2**63 else EARLIEST - 1
