"""Sizes and times that both libraries are given. Times are in seconds."""

from stream_ir.limits import MAX_RECORD_BYTES

MAX_POLL_RECORDS = 20_000
# Some 12,000 plain votes. A broker sends a larger batch anyway if it comes first.
FETCH_BYTES = 1024 * 1024
# A broker answers as soon as it has a record, so this costs no latency. But a partition that is
# resumed has to wait for the fetch in flight.
FETCH_WAIT = 0.25
# How soon added partitions are noticed.
METADATA_AGE = 2.0
# With the time that a diagnosis takes, a failure is reported within 5 s.
ANSWER_TIMEOUT = 3.0
CLOSE_TIMEOUT = 1.0
MAX_RECONNECT_BACKOFF = 1.0

BATCH_BYTES = 128 * 1024
LINGER = 0.005
# Room for the key and the headers, and for a dead letter that is just over the limit.
MAX_SEND_BYTES = 4 * MAX_RECORD_BYTES
MAX_QUEUED_RECORDS = 20_000
MAX_QUEUED_BYTES = 16 * 1024 * 1024
DELIVERY_TIMEOUT = 30.0


def heartbeat_interval(session_timeout: float) -> float:
    """A member learns of a rebalance from a heartbeat, so they are never far apart."""
    return min(1.0, session_timeout / 4)


def ms(seconds: float) -> int:
    return round(seconds * 1000)
