import asyncio

import pytest

from stream_ir import AsyncClient
from stream_ir.model.presets import PRESETS
from stream_ir.sources.events import encode
from stream_ir.study.simulation import Crowd
from stream_ir.votes import Votes
from tests.support.histories import SCALE, assert_raters_match, assert_scores_match, batch
from tests.support.processes import LiveBoard
from tests.support.servers import redis_cluster
from tests.support.waiting import until


def assert_equals_batch(board, votes):
    status, solution = board.settle(), batch(votes, PRESETS["robust"])
    assert_scores_match(board.objects(), solution)
    assert_raters_match(board.raters(), solution)
    assert (status.objects, status.raters) == (len(solution.objects), len(solution.raters))
    assert status.votes == sum(row.votes for row in solution.objects.values())
    return status


def assert_ranked(rows, field):
    values = [getattr(row, field) for row in rows]
    assert values == sorted(values, reverse=True)
    assert [row.rank for row in rows] == [1 + values.index(value) for value in values]


def test_three_workers_and_six_shards_on_a_cluster_outlive_a_kill(tmp_path, start, broker):
    crowd, topic = Crowd(900, 400, SCALE, seed=7), broker.create_topic(6)
    parts = [crowd.votes(5000, revisions=0.1, retractions=0.03) for _ in range(4)]
    flags = ["--scale=1..5", "--shards=6", "--kafka", broker.address, "--topic", topic]
    flags += ["--kafka-session-timeout=4"]
    with redis_cluster(tmp_path) as nodes:
        board = LiveBoard(nodes[0].url, start, name="shop")
        workers = [board.start("worker", *flags) for _ in range(3)]
        until(lambda: [len(w.shards) for w in board.client.status().workers] == [2, 2, 2])
        broker.produce(topic, encode(parts[0]))
        assert_equals_batch(board, parts[0])

        broker.produce(topic, encode(parts[1]))
        workers[0].kill()
        broker.produce(topic, encode(parts[2]))
        newcomer = board.start("worker", *flags)
        newcomer.wait_for_log("refining shard")
        broker.produce(topic, encode(parts[3]))

        assert assert_equals_batch(board, Votes.join(parts)).events == 20_000
        assert all(node.client.keys("*:objects") for node in nodes)
        objects, raters = list(board.objects().values()), list(board.raters().values())
        assert_ranked(objects, "score")
        assert_ranked(raters, "reputation")
        assert board.client.top(5, worst=True) == objects[:-6:-1]
        assert (
            board.client.top(7, offset=3, min_votes=40)
            == [o for o in objects if o.votes >= 40][3:10]
        )
        assert board.client.score(objects[17].object) == objects[17]
        assert board.client.reputation(raters[17].rater) == raters[17]
        assert board.run("export").stdout.count("\n") == len(objects) + 1

        async def look_up():
            async with AsyncClient(nodes[1].url, board=board.name) as client:
                return await client.top(20), (await client.status()).votes

        assert asyncio.run(look_up()) == (objects[:20], sum(row.votes for row in objects))


def test_a_board_moves_to_another_shard_count_with_its_place_in_the_topic(board, broker, start):
    crowd, topic = Crowd(300, 100, SCALE, seed=8), broker.create_topic(3)
    before, after = (crowd.votes(3000, revisions=0.1, retractions=0.05) for _ in range(2))
    kafka = ["--kafka", broker.address, "--topic", topic]
    broker.produce(topic, encode(before))
    board.start("worker", "--scale=1..5", *kafka)
    for partition in board.settle().partitions:
        broker.delete_records(topic, partition.partition, partition.end)

    moved = LiveBoard(board.url, start)
    board.run("reshard", "--to", moved.name, "--shards=3")
    broker.produce(topic, encode(after))
    moved.start("worker", *kafka)
    until(lambda: moved.client.status().partitions)

    assert len(assert_equals_batch(moved, Votes.join([before, after])).shards) == 3
    again = board.run("reshard", "--to", moved.name, "--shards=2", check=False)
    assert again.returncode == 1
    assert "already" in again.stderr


def test_a_raters_furthest_votes_come_from_every_shard(board):
    board.start("worker", "--scale=1..5", "--shards=4")
    names = [f"item-{number}" for number in range(12)]
    board.add([(f"r{n}", name, 4.0 + n % 2, 1) for n in range(9) for name in names])
    board.add([("odd", name, 1 + index / 4, 1) for index, name in enumerate(names)])
    board.settle()
    furthest = board.client.reputation("odd").furthest
    assert [vote.object for vote in furthest] == names[:5]
    assert furthest[0].score == pytest.approx(board.client.score(names[0]).score, abs=0.05)
