"""Votes that keep flowing over Kafka and HTTP, whatever happens to the servers."""

import contextlib
import threading
import time

from confluent_kafka import Producer

from tests.faults.scene import post
from tests.support.waiting import PATIENCE, until

_TICK_SECONDS = 0.05
_RECORDS_A_TICK = 50
_VOTES_A_POST = 5
_VOTES_A_REPOST = 2000


class Traffic:
    """Like a careful user, it posts votes again until they are acknowledged."""

    def __init__(self, scene, port):
        self.posted = []
        self.repeats = 0
        """How many posted votes may have been stored twice, as the first answer never came."""
        self.partitions = scene.broker.topics()[scene.topic]
        self.produced = 0
        self._scene, self._port = scene, port
        self._producer = Producer(
            scene.broker.client_config(enable_idempotence=True, reconnect_backoff_max_ms=500)
        )
        self._failures, self._unposted = [], []
        self._drawing, self._posting, self._producing = (threading.RLock() for _ in range(3))
        self._stop = threading.Event()
        self._threads = [
            threading.Thread(target=self._repeat, args=work, daemon=True)
            for work in ((self._posting, self._post), (self._producing, self._produce))
        ]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        for thread in self._threads:
            thread.join(PATIENCE)

    @contextlib.contextmanager
    def http_paused(self):
        with self._posting:
            yield

    @contextlib.contextmanager
    def paused(self):
        """Every event that was drawn has been acknowledged, and no more are sent."""
        with self._posting, self._producing:
            until(lambda: not self._unposted or self._post(), "HTTP to take the last votes")
            assert self._producer.flush(PATIENCE) == 0
            assert not self._failures, self._failures
            yield

    def records(self, count):
        with self._drawing:
            self.produced += count
            return self._scene.history.records(count)

    def repost(self, since):
        """Send again what Redis has lost, and Kafka never had."""
        self._unposted += self.posted[since:]
        del self.posted[since:]

    def _repeat(self, lock, work):
        try:
            while not self._stop.is_set():
                with lock:
                    work()
                time.sleep(_TICK_SECONDS)
        except Exception as error:
            self._failures.append(error)

    def _post(self):
        if not self._unposted:
            with self._drawing:
                self._unposted = self._scene.history.votes(_VOTES_A_POST)
        votes = self._unposted[:_VOTES_A_REPOST]
        status = post(self._port, votes)
        if status is None or status == 429 or status >= 500:
            self.repeats += len(votes)
            return
        assert status < 300, status
        self.posted += votes
        del self._unposted[: len(votes)]

    def _produce(self):
        def report(error, _):
            if error:
                self._failures.append(error)

        for index, value in enumerate(self.records(_RECORDS_A_TICK)):
            self._producer.produce(
                self._scene.topic, value, partition=index % self.partitions, on_delivery=report
            )
        self._producer.poll(0)

    def use_partitions(self, count):
        self._producer.list_topics(self._scene.topic, timeout=PATIENCE)
        self.partitions = count
