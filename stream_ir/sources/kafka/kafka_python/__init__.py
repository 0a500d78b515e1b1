"""The clients on kafka-python, which is pure Python and the default."""

from stream_ir.sources.kafka.kafka_python.admin import PythonAdmin
from stream_ir.sources.kafka.kafka_python.consumer import PythonConsumer
from stream_ir.sources.kafka.kafka_python.producer import PythonProducer

__all__ = ["PythonAdmin", "PythonConsumer", "PythonProducer"]
