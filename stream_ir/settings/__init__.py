"""Every setting. Each is a flag, a `STREAM_IR_*` variable and a TOML key of the same name."""

from stream_ir.settings.board import BoardSettings, ModelSettings, RedisSettings
from stream_ir.settings.events import EventSettings
from stream_ir.settings.files import FileSettings
from stream_ir.settings.kafka import KafkaSettings
from stream_ir.settings.service import BacklogSettings, HttpSettings, LogSettings, WorkerSettings

__all__ = [
    "BacklogSettings",
    "BoardSettings",
    "EventSettings",
    "FileSettings",
    "HttpSettings",
    "KafkaSettings",
    "LogSettings",
    "ModelSettings",
    "RedisSettings",
    "Settings",
    "WorkerSettings",
]


class Settings(
    BoardSettings,
    RedisSettings,
    KafkaSettings,
    EventSettings,
    FileSettings,
    WorkerSettings,
    HttpSettings,
    LogSettings,
):
    """All groups together. Code that needs one group asks for that group alone."""
