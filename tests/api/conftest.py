import pytest

from tests.api.serving import Api
from tests.support.processes import LiveBoard, services


@pytest.fixture(scope="session")
def api(redis_server, tmp_path_factory):
    """One `up` for many tests, so each counts differences and uses ids of its own."""
    with services(tmp_path_factory.mktemp("api")) as start:
        yield Api(LiveBoard(redis_server.url, start), "up", "--scale=1..5")
