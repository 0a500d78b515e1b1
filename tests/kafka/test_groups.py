"""Members come and go; each record is still read once."""

import signal
import subprocess
import sys
import textwrap

import pytest

from stream_ir.errors import StreamIRError
from stream_ir.sources.kafka.kafka_python import consumer as python_consumer
from tests.kafka.reading import Reader, await_assignment, numbered, patiently


def test_no_record_is_skipped_or_repeated_as_members_join_and_leave(broker, settings, join):
    broker.add_partitions(settings.topic, 4)
    first = join(settings)
    reader = Reader(first)

    broker.produce(settings.topic, numbered(4000))
    reader.until_holding(4)
    second = join(settings)
    reader.held[second] = set()
    broker.produce(settings.topic, numbered(4000, 4000))
    reader.until_holding(2, 2)
    assert sorted(map(sorted, reader.held.values())) == [[0, 2], [1, 3]]

    broker.produce(settings.topic, numbered(4000, 8000))
    reader.step()
    first.close()
    del reader.held[first]
    broker.produce(settings.topic, numbered(4000, 12_000))
    reader.until_at(dict.fromkeys(range(4), 4000))

    assert reader.held == {second: {0, 1, 2, 3}}
    assert reader.values == {number: numbered(16_000)[number::4] for number in range(4)}


def test_both_libraries_share_a_group_and_a_spare_member_gets_an_empty_set(broker, settings, join):
    other = {"kafka-python": "confluent", "confluent": "kafka-python"}[settings.kafka_client]
    topic = {"topic": broker.create_topic(1)}
    leader = join(settings.model_copy(update=topic))
    await_assignment(leader, {0})
    follower = join(settings.model_copy(update=topic | {"kafka_client": other}))

    latest = {}
    for _ in patiently():
        for member in (leader, follower):
            member.poll(0.05)
            if (assigned := member.new_assignment()) is not None:
                latest[member] = assigned
        if len(latest) == 2:
            break

    assert sorted(latest.values(), key=len) == [set(), {0}]


def test_added_partitions_are_assigned_and_kept_ones_wait_for_a_seek(broker, settings, join):
    consumer = join(settings)
    Reader(consumer).until_holding(2)

    broker.add_partitions(settings.topic, 3)
    assert consumer.describe().ends == {0: 0, 1: 0, 2: 0}
    await_assignment(consumer, {0, 1, 2})
    broker.produce(settings.topic, numbered(3))
    assert consumer.poll(0.3) == []

    for partition in range(3):
        consumer.seek(partition, 0)
    reader = Reader(consumer).until_at({0: 1, 1: 1, 2: 1})
    assert reader.values == {0: [b"0"], 1: [b"1"], 2: [b"2"]}


@pytest.mark.parametrize("client", ["kafka-python"])
def test_a_join_that_ends_between_two_polls_silences_nothing(broker, settings, join, monkeypatch):
    reader = Reader(join(settings)).until_holding(2)
    # Polls this short make a rare race the usual case.
    monkeypatch.setattr(python_consumer, "_JOIN_POLL", 0.001)
    monkeypatch.setattr(python_consumer, "_STALLED_JOIN", 0.2)

    broker.add_partitions(settings.topic, 3)
    broker.produce(settings.topic, numbered(3))
    for _ in patiently():
        reader.step(0.001)
        if len(reader.values) == 3:
            break

    assert reader.values == {0: [b"0"], 1: [b"1"], 2: [b"2"]}


def test_a_frozen_member_is_replaced_and_learns_of_its_loss(settings, join, group):
    program = f"""
        from stream_ir.settings import KafkaSettings
        from stream_ir.sources.kafka import open_consumer
        settings = KafkaSettings.model_validate_json('{settings.model_dump_json()}')
        consumer = open_consumer(settings, "{group}")
        while True:
            consumer.poll(1)
            if (assigned := consumer.new_assignment()) is not None:
                print(len(assigned), flush=True)
    """
    command = [sys.executable, "-c", textwrap.dedent(program)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as frozen:
        try:
            assert "2\n" in frozen.stdout
            frozen.send_signal(signal.SIGSTOP)
            reader = Reader(join(settings)).until_holding(2)
            frozen.send_signal(signal.SIGCONT)
            reader.until_holding(1)

            assert frozen.stdout.readline() == "0\n"
        finally:
            frozen.kill()


def test_a_session_timeout_that_the_broker_refuses_is_named(settings, join):
    reader = Reader(join(settings.model_copy(update={"kafka_session_timeout": 0.2})))

    with pytest.raises(StreamIRError, match="--kafka-session-timeout"):
        reader.until_holding(2)
