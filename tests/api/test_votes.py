import json
import socket

import pytest
from prometheus_client.parser import text_string_to_metric_families

from stream_ir.limits import MAX_ELEMENTS, MAX_NESTING, MAX_REJECTIONS, MAX_REQUEST_BYTES
from stream_ir.store.board import read_board
from stream_ir.store.rejected import read_rejected
from tests.api.serving import refusal
from tests.support.waiting import PATIENCE

VOTE = {"rater": "ana", "object": "kettle", "value": 4}


def counts(api):
    api.settle()
    status = api.read("/v1/status")
    return status["events"], status["rejected"]


def metric(api, name, **labels):
    families = text_string_to_metric_families(api.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return next(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


def first_reply(api, request):
    with socket.create_connection(("127.0.0.1", api.port), PATIENCE) as connection:
        connection.sendall(request)
        return connection.recv(4096)


@pytest.mark.parametrize("media_type", [None, "application/x-www-form-urlencoded", "text/plain"])
def test_a_vote_is_read_whatever_its_content_type(api, media_type):
    headers = {"Content-Type": media_type} if media_type else {}
    reply = api.post("/v1/votes", content=json.dumps(VOTE), headers=headers)
    assert (reply.status_code, reply.json()) == (200, {"accepted": 1, "rejected": []})


def test_an_empty_array_is_accepted(api):
    reply = api.post("/v1/votes", json=[])
    assert (reply.status_code, reply.json()) == (200, {"accepted": 0, "rejected": []})


def test_bad_votes_are_listed_set_aside_and_counted_while_the_good_ones_count(api):
    events, rejected = counts(api)
    off_scale = metric(api, "stream_ir_rejected_total", reason="off_scale")
    votes = [VOTE, {"rater": "ana"}, VOTE | {"rater": "\ud800"}, VOTE, VOTE | {"value": 9}]
    reply = api.post("/v1/votes", content=json.dumps(votes))

    assert (reply.status_code, reply.json()["accepted"]) == (200, 2)
    listed = [(one["index"], one["reason"]) for one in reply.json()["rejected"]]
    assert listed == [(1, "missing_field"), (2, "bad_id"), (4, "off_scale")]
    assert counts(api) == (events + 2, rejected + 3)
    assert metric(api, "stream_ir_events_total") == events + 2
    assert metric(api, "stream_ir_rejected_total", reason="off_scale") == off_scale + 1
    connection = api.board.connection
    board = connection.run(read_board(api.board.name))
    _, newest = next(read_rejected(connection, board, newest_first=True))
    assert json.loads(newest.payload) == votes[-1]


@pytest.mark.parametrize("value", [9, "\ud800", float("nan")], ids=["9", "surrogate", "nan"])
def test_a_request_without_a_good_vote_is_a_422_with_the_same_fields(api, value):
    reply = api.post("/v1/votes", content=json.dumps(VOTE | {"value": value}))
    assert (reply.status_code, reply.json()["accepted"]) == (422, 0)
    [rejected] = reply.json()["rejected"]
    assert rejected["detail"] in reply.json()["detail"]


@pytest.mark.parametrize(
    ("body", "status", "named"),
    [
        ("", 400, "not JSON"),
        ("rater=ana&object=kettle&value=4", 400, "not JSON"),
        ("[" * 10_000, 400, f"{MAX_NESTING} levels"),
        (json.dumps(VOTE).ljust(MAX_REQUEST_BYTES + 1), 413, f"{MAX_REQUEST_BYTES:,} bytes"),
        (json.dumps([VOTE] + [0] * MAX_ELEMENTS), 413, f"{MAX_ELEMENTS:,} elements"),
        (json.dumps([VOTE, 0] + [0] * MAX_REJECTIONS), 413, "index 1: a vote is a JSON object"),
    ],
    ids=["empty", "form", "nesting", "bytes", "elements", "rejections"],
)
def test_a_body_that_is_refused_leaves_no_trace(api, body, status, named):
    before = counts(api)
    assert named in refusal(api.post("/v1/votes", content=body), status)
    assert counts(api) == before


def test_a_body_of_exactly_the_limit_is_taken(api):
    reply = api.post("/v1/votes", content=json.dumps(VOTE).ljust(MAX_REQUEST_BYTES))
    assert reply.json()["accepted"] == 1


@pytest.mark.parametrize(
    "rest",
    [
        b"Content-Length: %d\r\n\r\n" % (MAX_REQUEST_BYTES + 1),
        b"Transfer-Encoding: chunked\r\n\r\n" + b"100000\r\n%s\r\n" % (b" " * 2**20) * 9,
    ],
    ids=["declared", "chunked"],
)
def test_too_large_a_body_is_refused_before_it_ends(api, rest):
    reply = first_reply(api, b"POST /v1/votes HTTP/1.1\r\nHost: localhost\r\n" + rest)
    assert reply.startswith(b"HTTP/1.1 413")


def test_a_body_that_is_cut_short_is_not_taken(api):
    before, body = counts(api), json.dumps(VOTE).encode()
    with socket.create_connection(("127.0.0.1", api.port)) as connection:
        connection.sendall(b"POST /v1/votes HTTP/1.1\r\nContent-Length: 999\r\n\r\n" + body)
    assert counts(api) == before
    assert "Traceback" not in api.service.log


def test_too_long_a_url_is_refused_in_the_shape_of_every_error(api):
    reply = first_reply(api, b"GET /v1/objects?id=%s HTTP/1.1\r\n\r\n" % (b"x" * 2**16))
    head, _, body = reply.partition(b"\r\n\r\n")
    assert head.startswith(b"HTTP/1.1 400")
    assert "64 KiB" in json.loads(body)["detail"]
