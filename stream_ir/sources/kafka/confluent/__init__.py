"""The clients on confluent-kafka, which wraps librdkafka."""

from stream_ir.sources.kafka.confluent.admin import ConfluentAdmin
from stream_ir.sources.kafka.confluent.consumer import ConfluentConsumer
from stream_ir.sources.kafka.confluent.producer import ConfluentProducer

__all__ = ["ConfluentAdmin", "ConfluentConsumer", "ConfluentProducer"]
