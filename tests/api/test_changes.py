import pytest

from tests.api.serving import Api
from tests.support.processes import LiveBoard, services


@pytest.fixture(scope="module")
def api(redis_server, tmp_path_factory):
    """With two shards, so that an event's id has to hold a place in each."""
    with services(tmp_path_factory.mktemp("changes")) as start:
        yield Api(LiveBoard(redis_server.url, start), "up", "--scale=1..5", "--shards=2")


def next_change(events, name, wanted=lambda score: True):
    changes = (event for event in events if event.name == "change")
    return next(e for e in changes if e.data["object"] == name and wanted(e.data["score"]))


def test_a_stream_tells_of_a_new_score_and_of_its_loss(api):
    with api.changes() as events:
        assert next(events).name == "ready"
        api.vote([("ana", "two\nlines", 4)])
        score = next_change(events, "two\nlines").data["score"]
        assert (score["votes"], score["mean"]) == (1, 4)
        api.vote([("ana", "two\nlines", None)])
        assert next_change(events, "two\nlines", lambda score: score is None)


def test_a_reader_that_is_cut_off_in_a_batch_resumes_without_a_gap(api):
    api.settle()
    names = {f"resumed-{number}" for number in range(5)}
    with api.changes() as events:
        last = next(events)
    api.vote(("ana", name, 3) for name in names)
    api.settle()
    with api.changes(after=last.id) as events:
        last = next(event for event in events if event.name == "change")
    unseen = names - {last.data["object"]}
    with api.changes(after=last.id) as events:
        while unseen:
            event = next(events)
            assert event.name in ("ready", "change")
            unseen.discard(event.data.get("object"))


@pytest.mark.parametrize(
    "after", ["999999999", "1.2.3", "nonsense", "9" * 5000], ids=lambda a: a[:9]
)
def test_an_id_that_cannot_be_resumed_is_told_that_it_missed_changes(api, after):
    with api.changes(after) as events:
        ready, missed = next(events), next(events)
    assert (ready.name, missed.name) == ("ready", "missed")
    with api.changes(missed.id) as events:
        api.vote([("ana", f"after-{after[:9]}", 3)])
        assert [next(events).name, next(events).name] == ["ready", "change"]
