import asyncio

import pytest

from stream_ir import AsyncClient, Client, InputError, StreamIRError
from stream_ir.model.presets import PRESETS
from stream_ir.study.simulation import Crowd
from tests.support.certificates import make_certificates
from tests.support.histories import SCALE, assert_scores_match, batch
from tests.support.ports import free_port
from tests.support.processes import LiveBoard, stream_ir
from tests.support.servers import RedisServer, system_redis

PASSWORD = "s3cret-word"
# The rules that docs/redis.md gives.
WRITER = "~stream_ir:* +@read +@write +@scripting +@connection +time -@dangerous +info"
READER = "~stream_ir:* +@read +@scripting +@connection +time -@dangerous"


def assert_works(board):
    votes = Crowd(60, 30, SCALE).votes(600, revisions=0.1, retractions=0.1)
    worker = board.start("worker", "--scale=1..5", "--shards=2")
    board.add(votes)
    board.run("forget", "nobody")
    board.settle()
    assert_scores_match(board.objects(), batch(votes, PRESETS["robust"]))
    return worker


def test_a_board_works_on_redis_itself(tmp_path, start):
    with RedisServer(tmp_path / "redis", binary=system_redis()) as server:
        assert "valkey_version" not in server.client.info()
        assert_works(LiveBoard(server.url, start))


def test_a_board_works_over_tls_as_an_acl_user_whose_password_stays_secret(tmp_path, start):
    files, port = make_certificates(tmp_path), free_port()
    tls = [
        "--tls-port",
        port,
        "--tls-cert-file",
        files.server_cert,
        "--tls-key-file",
        files.server_key,
    ]
    with RedisServer(
        tmp_path / "redis", *tls, "--tls-auth-clients", "no", binary=system_redis()
    ) as server:
        for user, rules in (("writer", WRITER), ("reader", READER)):
            server.client.execute_command("ACL SETUSER", user, "on", f">{PASSWORD}", *rules.split())
        server.client.execute_command("ACL SETUSER", "default", "off")

        def url(user, password=PASSWORD, query=f"?ssl_ca_certs={files.ca}"):
            return f"rediss://{user}:{password}@127.0.0.1:{port}{query}"

        board = LiveBoard(url("writer"), start)
        worker, reader = assert_works(board), LiveBoard(url("reader"), start, board.name)
        assert reader.objects() == board.objects()

        async def look_up():
            async with AsyncClient(reader.url, board=board.name) as client:
                return await client.explain("item-1")

        assert asyncio.run(look_up()) == board.client.explain("item-1")
        said = [worker.log, reader.run("status", "--json").stdout]
        for given, command, cause in (
            (url("reader"), ["forget", "rater-1"], "ACL"),
            (url("writer", PASSWORD + "x"), ["status"], "refused the login"),
            (url("writer", query=""), ["status"], "ssl_ca_certs"),
        ):
            refused = stream_ir(*command, "--redis", given, "--board", board.name, check=False)
            assert cause in refused.stderr
            said.append(refused.stderr)
        assert PASSWORD not in "".join(said)


@pytest.mark.parametrize(
    "url", ["localhost:6379", f"redis://u:{PASSWORD}/x@127.0.0.1", f"http://:{PASSWORD}@127.0.0.1"]
)
def test_a_url_that_is_not_one_is_refused_without_being_quoted(url):
    with pytest.raises(InputError, match="must be a URL") as refusal:
        Client(url)
    assert PASSWORD not in str(refusal.value)


def test_an_unknown_option_in_the_url_is_one_line(redis_server):
    with pytest.raises(StreamIRError, match="option"):
        Client(redis_server.url + "?colour=red").status()
