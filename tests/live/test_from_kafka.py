import csv
import io

import pytest

from stream_ir.model.presets import PRESETS
from stream_ir.sources.events import encode
from stream_ir.study.simulation import Crowd
from tests.support.histories import SCALE, assert_raters_match, assert_scores_match, batch
from tests.support.processes import stream_ir
from tests.support.shared_data import shared_data


def scores_in(text):
    return {row["object"]: float(row["score"]) for row in csv.DictReader(io.StringIO(text))}


@pytest.mark.parametrize("client", ["kafka-python", "confluent"])
def test_simulated_votes_on_four_partitions_settle_to_the_batch_answer(board, broker, client):
    topic = broker.create_topic(4)
    votes = Crowd(2000, 800, SCALE, seed=5).votes(40_000, revisions=0.1, retractions=0.03)
    broker.produce(topic, encode(votes), compression="zstd")
    kafka = ["--kafka", broker.address, "--topic", topic, "--kafka-client", client]
    worker = board.start("worker", "--scale=1..5", *kafka)

    status, solution = board.settle(), batch(votes, PRESETS["robust"])
    assert_scores_match(board.objects(), solution)
    assert_raters_match(board.raters(), solution)
    assert (status.events, status.rejected, status.lag) == (len(votes), 0, 0)
    assert (status.objects, status.raters) == (len(solution.objects), len(solution.raters))
    assert worker.stop() == 0


def test_a_board_is_not_settled_while_a_record_waits_in_kafka(board, broker):
    topic = broker.create_topic(2)
    board.start("worker", "--scale=1..5", "--kafka", broker.address, "--topic", topic)
    events = encode(Crowd(5, 5, SCALE).votes(8))
    for count, event in enumerate(events, start=1):
        broker.produce(topic, [event])
        assert board.settle().events == count


def test_movielens_through_kafka_equals_solve(board, broker):
    ratings, topic = shared_data("ratings/movielens-small/ratings.csv"), broker.create_topic(4)
    kafka = ["--kafka", broker.address, "--topic", topic]
    board.start("worker", "--scale=0.5..5", *kafka)
    board.run("send", ratings, *kafka, "--wait")

    live, solved = (
        scores_in(board.run("export").stdout),
        scores_in(stream_ir("solve", ratings).stdout),
    )
    assert len(live) == 9724
    assert live == pytest.approx(solved, abs=0.001 * 4.5)
