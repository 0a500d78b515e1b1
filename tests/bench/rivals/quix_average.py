"""quix_average.py BROKER TOPIC EVENTS FOLDER: each object's running average, to a topic.

Quix Streams' defaults stand: state in RocksDB with a changelog topic, and a checkpoint every 5 s.
The topic is keyed by object, which spares it a repartition.
"""

import sys
import time
import uuid

from quixstreams import Application

broker, topic, events, folder = sys.argv[1:]
name, times = uuid.uuid4().hex, []


def average(vote, state):
    if not times:
        times.append(time.monotonic())
    total, count = state.get("sums", (0, 0))
    total, count = total + vote["value"], count + 1
    state.set("sums", (total, count))
    return {"object": vote["object"], "score": total / count}


app = Application(
    broker, consumer_group=name, auto_offset_reset="earliest", state_dir=folder, loglevel="ERROR"
)
app.dataframe(app.topic(topic)).apply(average, stateful=True).to_topic(app.topic(name))
app.run(count=int(events), collect=False)
print(time.monotonic() - times[0])
