"""Every test that takes `client` or `settings` runs once for each client library."""

import uuid
from collections.abc import Callable, Iterator

import pytest

from stream_ir.settings import KafkaSettings
from stream_ir.sources.kafka import Consumer, open_consumer
from tests.support.kafka import Broker


@pytest.fixture(params=["kafka-python", "confluent"])
def client(request: pytest.FixtureRequest) -> str:
    return request.param


@pytest.fixture
def settings(broker: Broker, client: str) -> KafkaSettings:
    """For a new topic of two partitions."""
    return KafkaSettings(
        kafka=broker.address,
        topic=broker.create_topic(2),
        kafka_client=client,
        kafka_session_timeout=2,
    )


@pytest.fixture
def group() -> str:
    return uuid.uuid4().hex


@pytest.fixture
def join(group: str) -> Iterator[Callable[..., Consumer]]:
    """Opens consumers, of one group unless told otherwise, and closes them after the test."""
    opened = []

    def join(settings: KafkaSettings, group: str = group) -> Consumer:
        opened.append(open_consumer(settings, group))
        return opened[-1]

    yield join
    for consumer in opened:
        consumer.close()
