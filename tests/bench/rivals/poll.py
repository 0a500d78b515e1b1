"""poll.py BROKER TOPIC EVENTS [REDIS]: a kafka-python loop that does nothing with its records,
or with REDIS adds each to its object's sum and count in one round trip.
"""

import json
import sys
import time
import uuid

import redis
from kafka import ConsumerRebalanceListener, KafkaConsumer


class Clock(ConsumerRebalanceListener):
    started = None

    def on_partitions_revoked(self, revoked):
        pass

    def on_partitions_assigned(self, assigned):
        self.started = time.monotonic()


broker, topic, events, *url = sys.argv[1:]
store = redis.Redis.from_url(url[0]) if url else None
consumer = KafkaConsumer(
    bootstrap_servers=broker,
    group_id=uuid.uuid4().hex,
    auto_offset_reset="earliest",
    enable_auto_commit=False,
    max_poll_records=10_000,
)
clock, seen = Clock(), 0
consumer.subscribe([topic], listener=clock)
while seen < int(events):
    for records in consumer.poll(1000, max_records=min(10_000, int(events) - seen)).values():
        seen += len(records)
        for record in records if store else ():
            vote, update = json.loads(record.value), store.pipeline(transaction=False)
            update.hincrbyfloat("sums", vote["object"], vote["value"])
            update.hincrby("counts", vote["object"], 1)
            update.execute()
print(time.monotonic() - clock.started)
consumer.close()
