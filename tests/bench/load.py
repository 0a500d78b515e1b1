"""A steady load on a running board, with probes that time the way from produce to Redis."""

import gc
import struct
import threading
import time

import numpy as np

from stream_ir.sources.events import encode
from stream_ir.votes import Votes

RATE = 10_000
SECONDS = 30
_TICKS_A_SECOND = 200
_TICKS_A_PROBE = 4
PROBES = [f"probe-{number}" for number in range(SECONDS * _TICKS_A_SECOND // _TICKS_A_PROBE)]
_FIRST_VOTES = 3


def probe_objects(crowd):
    """Objects that only the probes vote on again, so that a new count of votes is the probe's."""
    raters = crowd.rater_ids[100 : 100 + _FIRST_VOTES]
    return Votes.of((rater, name, 4.0, 10**15) for name in PROBES for rater in raters)


def apply_load(rig, board, topic, votes, at_the_end=lambda: None):
    """Send the votes evenly over `SECONDS`. Returns each probe's delay, and the probes' votes."""
    probes = Votes.of(("rater-50", name, 1.0, 10**15) for name in PROBES)
    events, probe_events = encode(votes), encode(probes)
    sent, delays = {}, {}
    watcher = threading.Thread(target=_watch, args=(rig, board, sent, delays), daemon=True)
    producer = rig.broker.producer(linger_ms=1)
    producer.list_topics(topic)
    ticks = SECONDS * _TICKS_A_SECOND
    gc.disable()  # a collection among millions of ids would be timed as the product's delay
    watcher.start()
    started = time.monotonic()
    for tick in range(ticks):
        time.sleep(max(0, started + tick / _TICKS_A_SECOND - time.monotonic()))
        for index in range(len(events) * tick // ticks, len(events) * (tick + 1) // ticks):
            producer.produce(topic, events[index], votes.objects[index])
        if tick % _TICKS_A_PROBE == 0:
            name = PROBES[tick // _TICKS_A_PROBE]
            sent[name.encode()] = time.monotonic()
            producer.produce(topic, probe_events[tick // _TICKS_A_PROBE], name)
        producer.poll(0)
    assert time.monotonic() - started < 1.05 * SECONDS, "the load could not keep its rate"
    at_the_end()
    producer.flush()
    watcher.join(60)
    gc.enable()
    assert len(delays) == len(PROBES)
    return np.array(list(delays.values())), probes


def _watch(rig, board, sent, delays):
    client, prefix, last = rig.redis.client, f"stream_ir:{{{board.name}:0}}:", "$"
    while len(delays) < len(PROBES):
        for _, entries in client.xread({prefix + "changes": last}, block=1000):
            for last, fields in entries:  # noqa: B007 (the next read goes on from it)
                for name in fields[b"objects"].split(b"\xff"):
                    if name in sent and name not in delays:
                        (count,) = struct.unpack_from("<I", client.hget(prefix + "objects", name))
                        if count > _FIRST_VOTES:
                            delays[name] = time.monotonic() - sent[name]


def percentiles(delays):
    return "{:.0f} / {:.0f} / {:.0f} ms".format(*1000 * np.percentile(delays, [50, 99, 100]))
