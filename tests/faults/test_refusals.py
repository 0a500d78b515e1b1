"""What a worker refuses at its start, each in one line."""

from tests.support.ports import free_port
from tests.support.processes import stream_ir


def refusal(*args):
    done = stream_ir("worker", "--scale=1..5", *args, check=False)
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert "s3cret" not in line
    return line.removeprefix("stream-ir: ")


def test_an_unreachable_redis_is_named_without_its_password():
    port = free_port()
    assert refusal("--redis", f"redis://me:s3cret@127.0.0.1:{port}") == (
        f"cannot reach Redis at 127.0.0.1:{port}; check that it runs, and --redis"
    )


def test_an_evicting_redis_is_refused_before_anything_is_written(server):
    server.client.config_set("maxmemory-policy", "allkeys-lru")
    assert refusal("--redis", server.url).endswith(
        "has maxmemory-policy allkeys-lru, which can drop votes; set it to noeviction"
    )
    assert server.client.dbsize() == 0


def test_an_unreachable_kafka_is_named_without_its_password(server):
    address = f"127.0.0.1:{free_port()}"
    login = ["--kafka-sasl-mechanism=PLAIN", "--kafka-username=me", "--kafka-password=s3cret"]
    line = refusal("--redis", server.url, "--kafka", address, *login)
    assert line.startswith(f"Kafka at {address} does not answer")


def test_a_missing_topic_is_named_and_not_made(server, broker):
    line = refusal("--redis", server.url, "--kafka", broker.address, "--topic", "vtoes")
    assert line.endswith("has no topic 'vtoes'; create it, or check its name")
    assert "vtoes" not in broker.topics()


def test_too_few_partitions_are_refused_before_the_board_is_made(server, broker):
    topic = broker.create_topic(2)
    line = refusal("--redis", server.url, "--kafka", broker.address, "--topic", topic, "--shards=3")
    assert line == (
        f"the board has 3 shards, but the topic {topic} has only 2 partitions, "
        "and each shard needs one; add partitions"
    )
    assert server.client.dbsize() == 0
