"""The topic of changed scores, whose last record for each object must be the live score."""

import json

from confluent_kafka.admin import ConfigResource

from tests.faults.scene import frozen, kill
from tests.support.waiting import until


def compacted(broker, topic):
    """The score of each key once the topic is compacted; None for a tombstone."""
    return {r.key.decode(): r.value and json.loads(r.value)["score"] for r in broker.read(topic)}


def test_the_changes_topic_ends_at_the_live_scores_across_a_kill_and_a_gap(scene, broker, proxy):
    topic, retracted = f"{scene.topic}-scores", {}
    worker = scene.worker("--changes-topic", topic, through=proxy)

    def vote(name, value):
        broker.produce(scene.topic, [json.dumps(scene.history.vote("ana", name, value)).encode()])
        scene.check()

    def wait_for_the_topic():
        live = {name: row.score for name, row in scene.objects().items()}

        def has_caught_up():
            held = compacted(broker, topic)
            return held == dict.fromkeys(held) | live | retracted

        until(has_caught_up, "the topic to catch up")

    resource = ConfigResource("topic", topic)
    config = broker.admin.describe_configs([resource])[resource].result()
    assert config["cleanup.policy"].value == "compact"
    scene.produce(1000)
    vote("kettle", 4)
    vote("toaster", 2)
    wait_for_the_topic()

    # Killed after it has sent changes, and before it has noted that.
    note = b"relayed:%s\r\n$" % topic.encode()
    with proxy.trap(note, applied=False) as trap:
        vote("kettle", None)
        assert trap.wait()
        kill(worker.child("sir-relay"))
    retracted["kettle"] = None
    scene.produce(1000)
    scene.check()
    wait_for_the_topic()

    with frozen(worker.child("sir-relay")):
        vote("toaster", None)
        scene.produce(1000)
        scene.check()
        # What thousands of publishes would do, by the stream's limit on its length.
        assert scene.redis.xtrim(scene.keys.changes, maxlen=1, approximate=False) > 0
        ((oldest, _),) = scene.redis.xrange(scene.keys.changes)
        assert int(oldest[2:]) > scene.state(f"relayed:{topic}") + 1
    retracted["toaster"] = None
    wait_for_the_topic()
