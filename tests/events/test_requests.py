import json

import pytest

from stream_ir.errors import InputError
from stream_ir.limits import MAX_REQUEST_BYTES
from stream_ir.votes import Reason, now_micros
from tests.events.decoding import MAPPING, accepted, as_bytes, decoder, vote


def test_positions_are_indexes_of_the_array():
    mapped = {"user": {"id": 7}, "item": 8, "stars": 2}
    decoded = decoder(**MAPPING).request(as_bytes([vote(), None, mapped, vote(value=0), vote()]))
    assert decoded.votes.raters == ["ana", "7", "ana"]
    assert decoded.positions.tolist() == [0, 2, 4]
    assert [each[:2] for each in decoded.rejections] == [
        (1, Reason.MALFORMED),
        (3, Reason.OFF_SCALE),
    ]


def test_a_vote_without_a_time_takes_that_of_receipt():
    before = now_micros()
    [time] = decoder().request(as_bytes(vote())).votes.timestamps
    assert before <= time <= now_micros()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_text_as_windows_sends_it_is_read(encoding):
    body = json.dumps(vote(rater="Zoë"), ensure_ascii=False).encode(encoding)
    assert decoder().request(body).votes.raters == ["Zoë"]
    assert accepted(body)[0][0] == "Zoë"


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        (b"", "not JSON"),
        (b"rater=ana", "not JSON"),
        (b'{"rater": "\xe9"}', "not Unicode"),
        (b"[" * 33 + b"]" * 33, "32 levels"),
        (b" " * (MAX_REQUEST_BYTES + 1), "smaller arrays"),
    ],
    ids=["empty", "form", "latin-1", "deep", "large"],
)
def test_an_unreadable_body_is_refused_whole(body, problem):
    with pytest.raises(InputError, match=problem):
        decoder().request(body)
