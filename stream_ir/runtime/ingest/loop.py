"""The consumer loop: from Kafka into the shards' logs.

It holds no state of its own. Whenever it is in doubt, after a rebalance, a failure or a refused
append, it reads the offsets from Redis and seeks there.
"""

import contextlib
import logging
import time

from stream_ir.errors import BacklogError, UnavailableError
from stream_ir.runtime.ingest.batch import Batch
from stream_ir.runtime.ingest.positions import check_partitions, reconcile, report_rewind
from stream_ir.runtime.ingest.rejections import DeadLetters, RejectionWatch
from stream_ir.runtime.worker import Context, Outage
from stream_ir.sources import kafka
from stream_ir.sources.events import Decoder
from stream_ir.store import presence
from stream_ir.store.board import Board, BoardChangedError, reopen
from stream_ir.store.connection import Connection
from stream_ir.store.log import Log, OffsetsMovedError
from stream_ir.store.offsets import Offsets, lowest, read_offsets, topic_label
from stream_ir.votes import Votes

log = logging.getLogger(__name__)

# How often the end of the topic is looked up. `settled` waits for a look, so they come quickly
# just after records did.
_LOOK_SECONDS = 0.5
_QUICK_LOOK_SECONDS = 0.1
_QUICK_FOR_SECONDS = 3
# Each batch has a fixed cost in the broker, here, in Redis and in the refiner. Without this pause,
# a modest flow would keep them all busy with batches of a few records.
_LEAST_POLL_SECONDS = 0.015
_BACKLOG_PATIENCE_SECONDS = 5
_MISSING_TOPIC_PATIENCE_SECONDS = 10


def run(context: Context) -> None:
    settings = context.settings
    group = settings.group or f"stream-ir.{context.board.name}"
    if consumer := _patiently_opened(context, group):
        with contextlib.closing(consumer), contextlib.closing(DeadLetters(settings)) as letters:
            Ingest(context, consumer, letters).run()


def _patiently_opened(context: Context, group: str) -> kafka.Consumer | None:
    outage, topic = Outage("ingest"), _TopicWatch()
    while not context.stop.requested:
        context.worker.pulse("ingest")
        try:
            return kafka.open_consumer(context.settings, group)
        except (UnavailableError, kafka.MissingTopicError) as error:
            if topic.is_gone(error):
                raise
            outage.report(error)
            context.stop.wait(0.5)
    return None


class _TopicWatch:
    """A broker that has just started may not know its topics yet, so one denial is no proof."""

    def __init__(self) -> None:
        self._missing_since: float | None = None

    def is_gone(self, error: Exception) -> bool:
        if not isinstance(error, kafka.MissingTopicError):
            self.reset()
            return False
        self._missing_since = self._missing_since or time.monotonic()
        return time.monotonic() - self._missing_since > _MISSING_TOPIC_PATIENCE_SECONDS

    def reset(self) -> None:
        self._missing_since = None


class Ingest:
    def __init__(self, context: Context, consumer: kafka.Consumer, letters: DeadLetters) -> None:
        self._context, self._settings, self._consumer = context, context.settings, consumer
        self._connection = Connection(self._settings)
        self._use(context.board)
        self._dead_letters = letters
        self._watch = RejectionWatch(self._settings)
        self._partitions: set[int] = set()
        self._offsets: list[Offsets] | None = None
        """Each shard's offsets, or None while in doubt."""
        self._last_offsets: list[Offsets] = []
        self._committed: dict[int, int] = {}
        self._looked_at = self._record_at = self._committed_at = 0.0
        self._outage, self._topic = Outage("ingest"), _TopicWatch()

    def _use(self, board: Board) -> None:
        self._board = board
        self._log = Log(self._connection, board, self._settings.max_backlog)
        self._decoder = Decoder(self._settings, board.scale)

    def run(self) -> None:
        worker = self._context.worker
        while not self._context.stop.requested:
            worker.pulse("ingest")
            try:
                self._step()
            except (OffsetsMovedError, BoardChangedError, kafka.OffsetOutOfRangeError):
                self._doubt()
            except (UnavailableError, kafka.MissingTopicError) as error:
                if self._topic.is_gone(error):
                    raise
                self._outage.report(error)
                self._doubt()
                with contextlib.suppress(UnavailableError):
                    self._beat()
                self._context.stop.wait(0.25)
        with contextlib.suppress(UnavailableError):
            self._commit()
            presence.leave(self._connection, self._board, worker.name, "ingest")

    def _doubt(self) -> None:
        self._offsets = None
        self._consumer.pause()

    def _step(self) -> None:
        is_lively = time.monotonic() - self._record_at < _QUICK_FOR_SECONDS
        interval = _QUICK_LOOK_SECONDS if is_lively else _LOOK_SECONDS
        polled_at = time.monotonic()
        fetched = self._consumer.poll(interval if self._offsets else 0)
        if (partitions := self._consumer.new_assignment()) is not None:
            if partitions != self._partitions:
                log.info("reading partitions %s of %s", sorted(partitions), self._settings.topic)
            self._partitions, self._offsets = partitions, None
            self._context.worker.assign(partitions)
        if self._offsets is None:
            self._seek()
            return
        if fetched:
            self._take(fetched, self._offsets)
            time.sleep(max(0, polled_at + _LEAST_POLL_SECONDS - time.monotonic()))
        if time.monotonic() - self._looked_at >= (_LOOK_SECONDS if fetched else 0.9 * interval):
            self._check(self._offsets)

    def _seek(self) -> None:
        if (board := reopen(self._connection, self._board)) != self._board:
            self._use(board)
        stored, topic = self._look()
        check_partitions(self._settings.topic, topic, board.shards)
        report_rewind(self._last_offsets, stored)
        self._last_offsets = []
        for shard, held in enumerate(stored):
            stored[shard] = reconcile(held, self._settings.topic, topic, self._settings.accept_gaps)
            if stored[shard] != held:
                self._log.append(shard, Votes.of([]), held.replace_with(stored[shard]))
        for partition in self._partitions:
            self._consumer.seek(partition, lowest(stored, partition))
        self._offsets = self._last_offsets = stored

    def _take(self, fetched: list[kafka.Fetched], offsets: list[Offsets]) -> None:
        self._record_at = time.monotonic()
        batch = Batch(fetched, self._decoder, self._settings.topic)
        rejected = batch.rejected_after(offsets[0])
        # Before the append, so that a crash between the two repeats a letter and loses none.
        self._dead_letters.send(rejected)
        deadline = time.monotonic() + _BACKLOG_PATIENCE_SECONDS
        while True:
            try:
                batch.append(self._log, offsets, rejected)
                break
            except BacklogError:
                if time.monotonic() > deadline or self._context.stop.wait(0.02):
                    raise
                if time.monotonic() - self._looked_at >= _LOOK_SECONDS:
                    self._context.worker.pulse("ingest")
                    self._look()  # so that the status shows the lag growing
        self._dead_letters.mark_stored(rejected)
        self._outage.end()
        self._watch.observe(len(batch.votes), batch.rejections, self._board.scale)

    def _check(self, expected: list[Offsets]) -> None:
        """An idle consumer too must notice a rewound Redis, or a topic that was made anew."""
        stored, topic = self._look()
        label = topic_label(self._settings.topic, topic.topic_id)
        for held, ours in zip(stored, expected, strict=True):
            if held.topic != label or any(held.of(p) != ours.of(p) for p in self._partitions):
                raise OffsetsMovedError
        # While records wait, only taking some shows that what held them up is over.
        if all(lowest(stored, p) >= topic.ends.get(p, 0) for p in self._partitions):
            self._outage.end()
            self._dead_letters.mark_stored()
        self._commit()

    def _look(self) -> tuple[list[Offsets], kafka.TopicState]:
        since = self._beat()
        stored = read_offsets(self._connection, self._board)
        topic = self._consumer.describe()
        self._looked_at = time.monotonic()
        self._topic.reset()
        label = topic_label(self._settings.topic, topic.topic_id)
        presence.record_ends(self._connection, self._board, label, topic.ends, since)
        return stored, topic

    def _beat(self) -> int:
        name, problem = self._context.worker.name, self._outage.problem or self._watch.problem
        return presence.beat(
            self._connection, self._board, name, "ingest", self._partitions, problem
        )

    def _commit(self) -> None:
        """For lag monitors only. Repeated now and then, as a commit may be lost."""
        if self._offsets:
            positions = {p: lowest(self._offsets, p) for p in self._partitions}
            if positions != self._committed or time.monotonic() - self._committed_at > 5:
                self._consumer.commit(positions)
                self._committed, self._committed_at = positions, time.monotonic()
