"""What the random faults strike: `up` with its embedded Valkey, and a second worker."""

import time

from stream_ir.store.address import socket_path
from tests.faults.proxy import Proxy
from tests.faults.scene import Scene
from tests.faults.soak.traffic import Traffic
from tests.support.ports import free_port


class Site:
    """Two shards, so that both workers refine. The second reaches Redis through a proxy."""

    def __init__(self, folder, broker, start, held, random):
        self.random, self.broker = random, broker
        self._data_dir, self._port = folder / "data", free_port()
        socket = socket_path(self._data_dir)
        self.scene = Scene(f"unix://{socket}", start, broker, seed=random.random())
        self.proxy = held.enter_context(Proxy(socket))
        self.start_up()
        self.start_worker()
        self.traffic = held.enter_context(Traffic(self.scene, self._port))

    def start_up(self):
        self.up = self._started("up", "--data-dir", self._data_dir, "--port", self._port)

    def start_worker(self):
        self.worker = self._started("worker", "--redis", self.proxy.url)

    def either(self):
        return self.random.choice([self.up, self.worker])

    def linger(self, most=1.0):
        time.sleep(self.random.uniform(0, most))

    def assert_running(self):
        for service in (self.up, self.worker):
            assert service.process.poll() is None, service.log

    def check(self):
        with self.traffic.paused():
            self.traffic.repeats = self.scene.check(self.traffic.repeats)
        self.assert_running()

    def _started(self, *args):
        service = self.scene.launch(*args, "--shards", 2)
        service.wait_for_log(f"board '{self.scene.name}': scale")
        return service
