import pytest

from stream_ir.settings import EventSettings
from stream_ir.sources.events import diagnose
from tests.events.decoding import SCALE, decode, vote

REVIEW = {"user": {"name": "Ana", "id": 1}, "productId": 2, "review": {"stars": 3}}
FLAGS = "--rater-field user.id --object-field productId --value-field review.stars"


@pytest.mark.parametrize(
    ("events", "advice"),
    [
        (
            [{"rater": 1, "object": 2, "stars": 3}] * 2 + [b"?"],
            "2 of 3 rejected events are missing_field: "
            "events have `stars` but no `value`; try --value-field stars",
        ),
        ([REVIEW], FLAGS),
        ([{"op": "c", "after": REVIEW}], FLAGS),
        ([{"specversion": "1.0", "data": REVIEW}], FLAGS),
        ([{"rater": 1, "object": 2, "n": 3}], "`n` but no `value`; try --value-field NAME"),
        ([vote(rater={"id": 1})], "--rater-field rater.id"),
        ([vote(value=value) for value in range(1, 11)], "--scale=1..10"),
        ([vote(timestamp="31/01/2020")], "--timestamp-field"),
        ([{"op": "d", "before": {"id": 1}}], "REPLICA IDENTITY FULL"),
        ([b"\0\0\0\0\1\6ana"], "set --schema-registry"),
        ([b"\6ana\x0ckettle\x08"], "Avro without the schema registry's header"),
        ([b"ana,kettle,4"], "--topic"),
        ([], "no event was rejected"),
    ],
)
def test_the_diagnosis_names_the_likely_setting(events, advice):
    assert advice in diagnose(decode(*events).rejections, EventSettings(), SCALE)


def test_a_mistyped_mapping_is_corrected():
    rejections = decode({"rater": 1, "object": 2, "stars": 3}, value_field="strs").rejections
    line = diagnose(rejections, EventSettings(value_field="strs"), SCALE)
    assert line.endswith("no `strs`; try --value-field stars")
