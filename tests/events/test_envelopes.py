import base64

import pytest

from stream_ir.votes import Reason
from tests.events.decoding import RECORD_TIME, accepted, as_bytes, decode, rejected, vote

OLD, SECOND = 1_500_000_000_000_000, 1_000_000
ROW = vote(timestamp=OLD)


def cloud(**attributes):
    return {"specversion": "1.0", "id": "1", "source": "/shop", "type": "rated"} | attributes


def change(op, before, after, second):
    source = {"ts_ms": (OLD + second * SECOND) // 1000}
    return {"op": op, "before": before, "after": after, "source": source, "ts_ms": 1}


def standing(*events, **settings):
    """The values that are left when the later timestamp, then the later arrival, wins."""
    in_order = sorted(accepted(*events, **settings), key=lambda row: row[3])
    last = {(rater, name): value for rater, name, value, _ in in_order}
    return {pair: value for pair, value in last.items() if value is not None}


@pytest.mark.parametrize(
    "data",
    [
        {"data": vote()},
        {"data": as_bytes(vote()).decode()},
        {"data_base64": base64.b64encode(as_bytes(vote())).decode()},
    ],
)
def test_a_cloud_event_gives_its_data_and_its_time(data):
    event = cloud(time="1970-01-01T00:00:01Z", **data)
    assert accepted(event, [event]) == [("ana", "kettle", 4, SECOND)] * 2


def test_the_time_in_the_data_beats_that_of_the_cloud_event():
    assert accepted(cloud(time="2001-01-01T00:00:00Z", data=ROW))[0][3] == OLD


@pytest.mark.parametrize("stars", ["stars", "data.stars"])
def test_a_mapping_reaches_the_data_and_the_attributes(stars):
    event = cloud(subject="kettle", data={"rater": "ana", "stars": 4})
    found = accepted(event, object_field="subject", value_field=stars)
    assert found == [("ana", "kettle", 4, RECORD_TIME)]


def test_a_bad_element_of_a_cloud_event_replays_with_its_attributes():
    event = cloud(time="1970-01-01T00:00:01Z", data=[vote(), {"rater": 1, "object": 2, "n": 3}])
    decoded = decode(event)
    [rejection] = decoded.rejections
    assert decoded.votes.raters == ["ana"]
    assert accepted(rejection.payload, value_field="n") == [("1", "2", 3, SECOND)]


@pytest.mark.parametrize("data", [{"data": None}, {"data": "<a/>"}, {"data_base64": 5}])
def test_a_cloud_event_without_json_data_is_malformed(data):
    assert rejected(cloud(**data)).reason is Reason.MALFORMED


@pytest.mark.parametrize(
    "wrap",
    [
        lambda event: event,
        lambda event: {"payload": event},
        lambda event: {"schema": None, "payload": event},
        lambda event: cloud(data={"schema": {}, "payload": event}),
    ],
    ids=["bare", "payload", "schema", "cloud"],
)
def test_a_delete_retracts_and_the_same_row_can_come_back(wrap):
    history = [change("c", None, ROW, 1), change("d", ROW, None, 2), change("c", None, ROW, 3)]
    insert, delete, again = map(wrap, history)
    assert standing(insert, delete, None) == {}
    assert standing(insert, delete, insert) == {}
    assert standing(insert, delete, None, again) == {("ana", "kettle"): 4}


def test_a_delete_outranks_a_row_whose_own_time_is_ahead():
    row = vote(timestamp=OLD + 3600 * SECOND)
    assert standing(change("r", None, row, 1), change("d", row, None, 2)) == {}


def test_a_snapshot_keeps_the_age_of_its_rows():
    assert accepted(change("r", None, ROW, 99))[0][3] == OLD


def test_an_update_that_moves_a_vote_retracts_the_old_pair():
    moved = change("u", ROW, ROW | {"object": "pot"}, 2)
    assert standing(change("c", None, ROW, 1), moved) == {("ana", "pot"): 4}
    assert decode(moved).positions.tolist() == [0, 0]


@pytest.mark.parametrize("before", [None, {"id": 1}, ROW])
def test_an_update_in_place_is_one_vote(before):
    update = change("u", before, vote(value=2), 2)
    assert accepted(update) == [("ana", "kettle", 2, OLD + 2 * SECOND)]


@pytest.mark.parametrize("before", [None, {"id": 1}, vote(rater="", object=None)])
def test_a_delete_without_ids_says_how_to_get_them(before):
    assert "REPLICA IDENTITY FULL" in rejected(change("d", before, None, 1)).detail


def test_a_truncate_is_set_aside():
    assert '"t"' in rejected(change("t", None, None, 1)).detail


@pytest.mark.parametrize("prefix", ["", "after.", "payload.after."])
def test_a_mapping_through_after_also_reads_deletes(prefix):
    row = {"user": 1, "item": 2, "stars": 3}
    fields = {"rater_field": "user", "object_field": "item", "value_field": "stars"}
    events = [{"payload": change("c", None, row, 1)}, {"payload": change("d", row, None, 2)}]
    found = accepted(*events, **{name: prefix + path for name, path in fields.items()})
    assert [row[:3] for row in found] == [("1", "2", 3), ("1", "2", None)]


def test_decimals_and_dates_are_read_by_their_schema():
    decimal = {"name": "org.apache.kafka.connect.data.Decimal"}
    columns = [
        decimal | {"field": "rater", "parameters": {"scale": "0"}},
        decimal | {"field": "value", "parameters": {"scale": "2"}},
        {"field": "timestamp", "name": "io.debezium.time.Date"},
    ]
    schema = {"fields": [{"field": "after", "fields": columns}]}
    payload = change("r", None, vote(rater="Bw==", value="AcI=", timestamp=1), 1)
    assert accepted({"schema": schema, "payload": payload}) == [
        ("7", "kettle", 4.5, 86_400 * SECOND)
    ]


def test_a_decimal_without_a_schema_needs_its_own_scale():
    assert accepted(change("c", None, vote(value={"scale": 2, "value": "AcI="}), 1))[0][2] == 4.5
    rejection = rejected(change("c", None, vote(value="AcI="), 1))
    assert "decimal.handling.mode" in rejection.detail
    assert rejection.rater == "ana"


def test_a_flattened_row_is_retracted_by_its_deleted_mark():
    kept, deleted = ROW | {"__deleted": "false"}, ROW | {"__deleted": "true"}
    assert standing(kept, deleted) == {}
    assert standing(kept, deleted, kept) == {("ana", "kettle"): 4}
