import numpy as np
import pytest

from stream_ir.limits import MAX_ID_BYTES, MAX_NESTING, MAX_RECORD_BYTES
from stream_ir.timestamps import epoch_micros
from stream_ir.votes import NO_TIMESTAMP, Reason, now_micros
from tests.events.decoding import (
    MAPPING,
    RECORD_TIME,
    accepted,
    as_bytes,
    decode,
    decoder,
    rejected,
    rows,
    vote,
)

ANA = ("ana", "kettle", 4.0, RECORD_TIME)


def nested(levels):
    return [nested(levels - 1)] if levels else 0


@pytest.mark.parametrize("given", ["a/b c\n\0", "007", 7, -7, 10**30, "é" * (MAX_ID_BYTES // 2)])
def test_an_id_is_any_text_or_the_digits_of_an_integer(given):
    assert accepted(vote(rater=given, object=given))[0][:2] == (str(given), str(given))


@pytest.mark.parametrize(
    "given", ["", True, 1.0, None, [], {}, "\ud800", "x" * 257, "é" * 129, 10**256]
)
@pytest.mark.parametrize("field", ["rater", "object"])
def test_anything_else_is_a_bad_id(field, given):
    assert rejected(vote(**{field: given})).reason is Reason.BAD_ID


@pytest.mark.parametrize(("given", "value"), [(1, 1), (5.0, 5), (" 4.5 ", 4.5), (None, None)])
def test_a_value_is_a_number_its_text_or_null(given, value):
    assert accepted(vote(value=given))[0][2] == value


@pytest.mark.parametrize("given", ["", " ", True, "null", "4,5", "0_4", "٤", [4], {}])
def test_anything_else_is_a_bad_value(given):
    assert rejected(vote(value=given)).reason is Reason.BAD_VALUE


@pytest.mark.parametrize(
    "text",
    ["NaN", "nan", "-nan", "Infinity", "-Infinity", "inf", "1e999", "9" * 400, '"NaN"', '"-inf"'],
)
def test_no_spelling_of_nan_or_infinity_retracts(text):
    event = f'{{"rater": "nan", "object": "o", "value": {text}}}'.encode()
    rejection = rejected(event)
    assert (rejection.reason, rejection.rater) == (Reason.NOT_FINITE, "nan")
    [element] = decoder().request(b"[" + event + b"]").rejections
    assert rejected(element.payload).reason is Reason.NOT_FINITE


def test_a_missing_value_is_no_retraction():
    rejection = rejected({"rater": "ana", "object": "kettle"})
    assert rejection.reason is Reason.MISSING_FIELD
    assert "--value-field" in rejection.detail


def test_a_rejection_keeps_position_bytes_and_rater():
    [rejection] = decode(vote(), vote(value=7)).rejections
    detail = "value 7 is outside the scale 1..5"
    assert rejection == (1, Reason.OFF_SCALE, detail, as_bytes(vote(value=7)), "ana")


@pytest.mark.parametrize(
    "given",
    [
        1_600_000_000.25,
        1_600_000_000_250,
        1_600_000_000_250_000,
        1_600_000_000_250_000_000,
        "1600000000.25",
        "2020-09-13T12:26:40.25Z",
        "2020-09-13 12:26:40.250",
        "2020-09-13T14:26:40.250000000+02:00",
        "2020-09-13t12:26:40.25z",
    ],
)
def test_every_spelling_of_a_time_gives_the_same_microsecond(given):
    assert accepted(vote(timestamp=given))[0][3] == 1_600_000_000_250_000


@pytest.mark.parametrize("given", ["", "soon", True, float("nan"), 1e300, -1e300, "9999-01-01", []])
def test_an_unreadable_or_impossible_time_is_rejected(given):
    assert rejected(vote(timestamp=given)).reason is Reason.BAD_TIMESTAMP


def test_a_vote_may_be_a_day_ahead_and_no_more():
    hour = 3600 * 10**6
    decoded = decode(*(vote(timestamp=now_micros() + ahead * hour) for ahead in (23, 25)))
    assert decoded.positions.tolist() == [0]


def test_nan_is_no_time_and_infinity_is_out_of_range():
    missing, late, early = epoch_micros(np.array([np.nan, np.inf, -np.inf])).tolist()
    assert (missing, late, early) == (NO_TIMESTAMP, 2**62, -(2**62))


def test_an_implausible_record_time_gives_way_to_now():
    before = now_micros()
    decoded = decoder().records([as_bytes(vote())] * 3, [5, -1, 2**63 - 1])
    first, *others = decoded.votes.timestamps.tolist()
    assert first == 5000
    assert all(before <= time <= now_micros() for time in others)


def test_a_tombstone_is_skipped_but_empty_and_null_are_rejected():
    decoded = decode(None, b"", b"null", vote())
    assert decoded.positions.tolist() == [3]
    assert [rejection.position for rejection in decoded.rejections] == [1, 2]


def test_an_empty_batch_decodes_to_nothing():
    assert accepted() == []


def test_the_good_votes_of_an_array_count_and_each_bad_one_replays_alone():
    array = [vote(rater="b"), vote(value=9), vote(rater="\ud800"), [vote()], vote(rater="c")]
    decoded = decode(vote(), array, vote(rater="d"))
    assert decoded.votes.raters == ["ana", "b", "c", "d"]
    assert decoded.positions.tolist() == [0, 1, 1, 2]
    assert [rejection.position for rejection in decoded.rejections] == [1, 1, 1]
    assert rejected(decoded.rejections[0].payload).reason is Reason.OFF_SCALE
    assert rejected(decoded.rejections[1].payload).reason is Reason.BAD_ID


def test_records_do_not_run_into_each_other():
    whole = as_bytes(vote())
    decoded = decode(b'{"rater":"a","object":"b"', b'"value":3}', whole + b"," + whole)
    assert rows(decoded) == []
    assert [rejection.reason for rejection in decoded.rejections] == [Reason.MALFORMED] * 3


def test_nesting_is_limited_even_in_a_field_that_is_not_read():
    assert accepted(vote(extra=nested(MAX_NESTING - 1)), vote(note='"[' * 99)) == [ANA, ANA]
    assert rejected(vote(extra=nested(MAX_NESTING))).reason is Reason.TOO_LARGE
    assert rejected(b"[" * 100_000).reason is Reason.TOO_LARGE


def test_a_record_over_the_limit_is_rejected():
    assert rejected(vote(note="x" * MAX_RECORD_BYTES)).reason is Reason.TOO_LARGE


def test_a_detail_quotes_little_of_the_event():
    assert len(rejected(vote(value="\n😀" * 5000)).detail) < 120


@pytest.mark.parametrize("user", [{"user": {"id": "ana"}}, {"user.id": "ana"}])
def test_a_dot_is_a_step_or_part_of_a_key(user):
    event = user | {"item": "kettle", "stars": 4, "at": 9}
    assert accepted(event, **MAPPING) == [("ana", "kettle", 4, 9_000_000)]
    assert accepted(vote(rater=0, of=user), rater_field="of.user.id") == [ANA]


def test_plain_events_work_under_a_mapping():
    assert accepted(vote(timestamp=9), **MAPPING) == [("ana", "kettle", 4, 9_000_000)]
    assert accepted(vote(timestamp=9), timestamp_field="at")[0][3] == 9_000_000


def test_the_mapped_shape_wins_even_where_it_is_invalid():
    assert accepted(vote(), vote(stars=2), value_field="stars")[1][2] == 2
    assert rejected(vote(stars=9), value_field="stars").reason is Reason.OFF_SCALE


def test_a_vote_may_have_fields_named_like_an_envelope():
    assert accepted(vote(op="rate", schema="v2", payload={"op": 1})) == [ANA]
