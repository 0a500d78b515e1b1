"""Consume votes from Kafka into the board, and refine its scores.

Start as many as you like: they form one consumer group, and whoever holds partition k refines
shard k. Without --kafka, one worker refines every shard, and any other stands by.

For example:
  stream-ir worker --scale=1..5 --kafka broker:9092 --topic ratings --redis redis://cache:6379
"""

import argparse

from stream_ir.runtime.service import run_worker
from stream_ir.settings import (
    BoardSettings,
    EventSettings,
    KafkaSettings,
    RedisSettings,
    Settings,
    WorkerSettings,
)

USAGE = "[--scale=A..B] [--kafka HOSTS --topic T] [--redis URL] [options]"
SETTINGS = (BoardSettings, RedisSettings, KafkaSettings, EventSettings, WorkerSettings)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has settings only."""


def run(args: argparse.Namespace, settings: Settings) -> int:
    return run_worker(settings, share_folder=True)
