"""Describing and creating topics, and choosing a library."""

import subprocess
import sys
import textwrap

import pytest
from confluent_kafka.admin import ConfigResource

from stream_ir.errors import InputError
from stream_ir.settings import KafkaSettings
from stream_ir.sources.kafka import (
    MissingTopicError,
    create_topic,
    describe_topic,
    open_consumer,
    open_producer,
)
from tests.kafka.reading import Reader, numbered


def test_a_description_has_the_bounds_of_every_partition(broker, settings):
    broker.produce(settings.topic, numbered(5), partition=1)
    broker.delete_records(settings.topic, 1, 2)

    state = describe_topic(settings)

    assert (state.starts, state.ends) == ({0: 0, 1: 2}, {0: 0, 1: 5})


def test_both_libraries_spell_a_topic_id_alike(broker):
    topic = broker.create_topic(1)

    one, other = (
        describe_topic(KafkaSettings(kafka=broker.address, kafka_client=client), topic).topic_id
        for client in ("kafka-python", "confluent")
    )

    assert one == other != ""


def test_a_consumer_sees_its_topic_deleted_and_made_anew(broker, settings, join):
    consumer = join(settings)
    before = consumer.describe().topic_id
    Reader(consumer).until_holding(2)

    broker.delete_topic(settings.topic)
    consumer.poll(0.6)
    with pytest.raises(MissingTopicError):
        consumer.describe()
    broker.create_topic(1, name=settings.topic)

    after = consumer.describe()
    assert after.topic_id != before
    assert after.ends == {0: 0}


def test_a_missing_topic_is_named_and_never_created(broker, settings):
    missing = settings.model_copy(update={"topic": "mistyped"})

    with pytest.raises(MissingTopicError, match="no topic 'mistyped'; create it"):
        describe_topic(missing)
    with pytest.raises(MissingTopicError):
        open_consumer(missing, "group")
    with pytest.raises(MissingTopicError), open_producer(missing) as producer:
        producer.send("mistyped", None, b"vote")

    assert "mistyped" not in broker.topics()


def test_a_topic_is_created_once_and_can_be_compacted(broker, settings):
    name = f"{settings.topic}-changes"

    create_topic(settings, name, 3, compacted=True)
    create_topic(settings, name, 5)

    assert describe_topic(settings, name).ends == {0: 0, 1: 0, 2: 0}
    [config] = broker.admin.describe_configs([ConfigResource("topic", name)]).values()
    assert config.result()["cleanup.policy"].value == "compact"


def test_without_brokers_the_flag_is_named():
    with pytest.raises(InputError, match="--kafka HOST:PORT"):
        describe_topic(KafkaSettings())


def test_no_library_is_imported_early_and_a_missing_extra_is_named():
    program = """
        import sys
        sys.modules["kafka"] = sys.modules["confluent_kafka"] = None
        from stream_ir.settings import KafkaSettings
        from stream_ir.sources.kafka import describe_topic
        describe_topic(KafkaSettings(kafka="127.0.0.1", kafka_client="confluent"))
    """

    ran = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(program)], capture_output=True, text=True
    )

    assert ran.stderr.endswith("pip install 'stream-ir[confluent]'\n")
