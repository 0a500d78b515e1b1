"""A server of the page on loopback."""

from tests.support.ports import free_port


class Site:
    """Runs `up` or `serve` through `start`, always on the same port."""

    def __init__(self, start, *args):
        port = free_port()
        self.url = f"http://127.0.0.1:{port}/"
        self._start = lambda: start(*args, "--port", port)
        self.start()

    def start(self):
        self.service = self._start()
        self.service.wait_for_log(self.url)
