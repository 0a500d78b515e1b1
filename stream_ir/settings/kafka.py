"""How to reach Kafka."""

from pydantic import Field

from stream_ir.settings.group import Group


class KafkaSettings(Group):
    """Kafka."""

    kafka: str | None = Field(None, description="Bootstrap brokers, as host:port[,host:port].")
    topic: str = Field("votes", description="The topic that holds the votes.")
    group: str | None = Field(
        None, description="The workers' consumer group; stream-ir.BOARD unless given."
    )
