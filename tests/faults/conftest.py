import pytest

from tests.faults.proxy import Proxy
from tests.faults.scene import Scene
from tests.support.servers import RedisServer


@pytest.fixture
def server(tmp_path):
    """A Redis of the test's own, which has written what it acknowledges."""
    with RedisServer(tmp_path / "redis", "--appendonly", "yes", "--appendfsync", "no") as server:
        yield server


@pytest.fixture
def scene(server, start, broker):
    return Scene(server.url, start, broker)


@pytest.fixture
def proxy(server):
    with Proxy(server.port) as proxy:
        yield proxy
