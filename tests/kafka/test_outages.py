"""A broker that is absent, killed or frozen. Both libraries sit through each outage together."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from stream_ir.errors import UnavailableError
from stream_ir.settings import KafkaSettings
from stream_ir.sources.kafka import create_topic, describe_topic, open_consumer, open_producer
from tests.kafka.reading import Reader, numbered, patiently
from tests.support.ports import free_port


@pytest.fixture
def both(broker):
    return [
        KafkaSettings(
            kafka=broker.address,
            topic=broker.create_topic(1),
            kafka_client=client,
            kafka_session_timeout=2,
        )
        for client in ("kafka-python", "confluent")
    ]


def at_once(*calls):
    """The type of error that each call raises, or None."""
    with ThreadPoolExecutor(len(calls)) as pool:
        outcomes = [pool.submit(call) for call in calls]
    return [outcome.exception() and type(outcome.exception()) for outcome in outcomes]


@pytest.mark.parametrize(
    "call",
    [
        describe_topic,
        open_producer,
        lambda settings: open_consumer(settings, "group"),
        lambda settings: create_topic(settings, "topic", 1),
    ],
    ids=["describe", "producer", "consumer", "create"],
)
def test_an_absent_broker_is_unavailable_and_is_named(client, call):
    address = f"127.0.0.1:{free_port()}"

    with pytest.raises(UnavailableError, match=f"^Kafka at {address} does not answer.*running"):
        call(KafkaSettings(kafka=address, kafka_client=client))


def test_clients_report_a_killed_broker_and_go_on_after_its_restart(broker, both, join):
    consumers = [join(settings, settings.topic) for settings in both]
    leavers = [join(settings, f"{settings.topic}-leaver") for settings in both]
    producers = [open_producer(settings) for settings in both]
    readers = [Reader(consumer) for consumer in consumers]
    for settings, producer, reader, leaver in zip(both, producers, readers, leavers, strict=True):
        producer.send(settings.topic, None, b"0")
        producer.flush()
        reader.until_at({0: 1})
        Reader(leaver).until_holding(1)

    broker.kill()
    try:
        for settings, producer, reader, leaver in zip(
            both, producers, readers, leavers, strict=True
        ):
            producer.send(settings.topic, None, b"1")
            leaver.commit({0: 1})
            reader.step()
        outcomes = at_once(
            *(consumer.describe for consumer in consumers),
            *(producer.flush for producer in producers),
            *(leaver.close for leaver in leavers),
        )
        assert outcomes == [UnavailableError] * 4 + [None] * 2
    finally:
        broker.start()

    for settings, producer, reader, consumer in zip(
        both, producers, readers, consumers, strict=True
    ):
        producer.send(settings.topic, None, b"2")
        for _ in patiently():
            with suppress(UnavailableError):
                producer.flush()
                break
        producer.close()
        assert reader.until_at({0: 3}).values[0] == numbered(3)
        assert consumer.describe().ends == {0: 3}


def test_a_frozen_broker_is_unavailable_and_leaves_no_threads_behind(broker, both):
    before = set(threading.enumerate())

    broker.process.send_signal(signal.SIGSTOP)
    try:
        outcomes = at_once(*(lambda each=each: describe_topic(each) for each in both))
    finally:
        broker.process.send_signal(signal.SIGCONT)

    assert outcomes == [UnavailableError] * 2
    for thread in set(threading.enumerate()) - before:
        thread.join(10)
        assert not thread.is_alive()
    # A pause this long can make the controller fence the broker for a moment.
    for _ in patiently():
        with suppress(UnavailableError):
            assert describe_topic(both[0]).ends == {0: 0}
            break
