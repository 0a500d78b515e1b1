"""Compare a board's offsets with what Kafka holds, so that no record is skipped in silence."""

import logging

from stream_ir.errors import StreamIRError
from stream_ir.sources.kafka import TopicState
from stream_ir.store.offsets import Offsets, topic_label

log = logging.getLogger(__name__)


class GapError(StreamIRError):
    """Kafka no longer holds records that the board needs."""


def check_partitions(name: str, topic: TopicState, shards: int) -> None:
    if len(topic.ends) < shards:
        raise StreamIRError(
            f"the board has {shards} shards, but the topic {name} has only "
            f"{len(topic.ends)} partitions, and each shard needs one; add partitions"
        )


def reconcile(held: Offsets, name: str, topic: TopicState, accept_gaps: bool) -> Offsets:
    """The offsets to go on from. `held` must have been read before `topic` was."""
    label = topic_label(name, topic.topic_id)
    from_start = Offsets(label, dict(topic.starts))
    if held.topic is None:
        if aged_out := sum(topic.starts.values()):
            log.warning(
                "reading %s from its oldest record; %s before it are gone", name, f"{aged_out:,}"
            )
        return from_start
    if held.topic != label:
        old = held.topic.split()[0]
        change = "was deleted and made again" if old == name else f"is not the board's, {old}"
        _gap(
            f"the topic {name} {change}, so any unread records of the old one are missing",
            accept_gaps,
        )
        return from_start

    lost = {p: start - held.of(p) for p, start in topic.starts.items() if held.of(p) < start}
    if lost:
        places = ", ".join(
            f"partition {p} offsets {held.of(p)} to {topic.starts[p] - 1}" for p in sorted(lost)
        )
        count = sum(lost.values())
        _gap(
            f"{count:,} records of {name} aged out before the board read them ({places})",
            accept_gaps,
        )
    cut = [p for p, end in sorted(topic.ends.items()) if held.of(p) > end]
    if cut:
        places = ", ".join(f"partition {p} ends at {topic.ends[p]}, not {held.of(p)}" for p in cut)
        _gap(f"the topic {name} has lost records that the board had read ({places})", accept_gaps)
    return Offsets(label, held.next | {p: topic.starts[p] for p in [*lost, *cut]})


def report_rewind(known: list[Offsets], stored: list[Offsets]) -> None:
    """Offsets into one topic only ever grow, unless Redis has lost what it acknowledged."""
    if any(
        now.topic in (None, then.topic) and any(now.of(p) < at for p, at in then.next.items())
        for then, now in zip(known, stored, strict=False)
    ):
        log.warning(
            "Redis was rewound or emptied; reading again from Kafka what it lost. "
            "Votes that came over HTTP meanwhile must be sent again"
        )


def _gap(problem: str, accepted: bool) -> None:
    if not accepted:
        raise GapError(f"{problem}; to go on regardless, start with --accept-gaps")
    log.warning("%s; going on, by --accept-gaps", problem)
