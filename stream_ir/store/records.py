"""The bytes of an object's and of a rater's record.

Each is a fixed head, then a few notable votes of a fixed size, then those votes' packed ids.
"""

import struct
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np

from stream_ir.engine.data import FURTHEST_VOTES, Evidence, ObjectChanges, RaterChanges, unpack_ids
from stream_ir.results import (
    Explanation,
    FarVote,
    HeavyVote,
    Lowered,
    ObjectScore,
    Prior,
    RaterReputation,
    Rest,
)
from stream_ir.votes import now_micros


class _Layout:
    """Named little-endian fields without padding, given by their `struct` codes."""

    def __init__(self, **codes: str) -> None:
        self.struct = struct.Struct("<" + "".join(codes.values()))
        self._dtype = np.dtype([(name, "<" + code) for name, code in codes.items()])
        self._names = list(codes)

    def pack(self, count: int, columns: Mapping[str, Any]) -> bytes:
        rows = np.empty(count, self._dtype)
        with np.errstate(over="ignore"):  # a weight beyond float32 is as good as infinite
            for name in self._names:
                rows[name] = columns[name]
        return rows.tobytes()

    def unpack(self, data: bytes, at: int = 0) -> dict[str, Any]:
        return dict(zip(self._names, self.struct.unpack_from(data, at), strict=True))


_OBJECT = _Layout(
    votes="I", listed="I", updated_at="q",
    score="d", stderr="d", low="d", high="d", mean="d",
    weight="d", weighted_sum="d", prior_weight="d", prior="d", unclipped="d",
)  # fmt: skip
_HEAVY_VOTE = _Layout(
    value="d", offset="f", share="f", trust="f", precision="f", in_character="f", fade="f"
)
_RATER = _Layout(
    votes="I", listed="I", updated_at="q",
    reputation="d", variance="d", offset="d",
    evidence="d", residuals="d", squares="d",
)  # fmt: skip
_FAR_VOTE = _Layout(value="d", score="d")

# A factor of a vote's weight is named as a reason once it takes off a tenth.
_LOWERED = 0.9
_REASONS: dict[str, Lowered] = {
    "trust": "newcomer",
    "precision": "noisy",
    "in_character": "out_of_character",
    "fade": "faded",
}


def encode_objects(changes: ObjectChanges) -> list[bytes]:
    head = changes.report._asdict() | changes.sums
    return _encode(_OBJECT, head, _HEAVY_VOTE, changes.heaviest)


def encode_raters(changes: RaterChanges) -> list[bytes]:
    head = changes.report._asdict() | changes.sums
    return _encode(_RATER, head, _FAR_VOTE, changes.furthest)


def _encode(
    head: _Layout, columns: dict[str, Any], vote: _Layout, evidence: Evidence
) -> list[bytes]:
    columns = columns | {"listed": evidence.counts, "updated_at": now_micros() // 1000}
    heads = head.pack(len(evidence.counts), columns)
    votes, ids = vote.pack(int(evidence.counts.sum()), evidence.columns), evidence.ids
    size = head.struct.size
    vote_ends = [0, *(np.cumsum(evidence.counts) * vote.struct.size).tolist()]
    id_ends = [0, *evidence.id_ends.tolist()]
    return [
        heads[row * size : (row + 1) * size]
        + votes[vote_ends[row] : vote_ends[row + 1]]
        + ids[id_ends[row] : id_ends[row + 1]]
        for row in range(len(evidence.counts))
    ]


def moment(milliseconds: float) -> datetime:
    return datetime.fromtimestamp(milliseconds / 1000, UTC)


def decode_object(name: str, record: bytes, rank: int) -> ObjectScore:
    votes, _, updated_at, score, stderr, low, high, mean, *_ = _OBJECT.struct.unpack_from(record)
    return ObjectScore(name, score, stderr, low, high, votes, mean, rank, moment(updated_at))


def decode_rater(name: str, records: list[bytes], rank: int) -> RaterReputation:
    """The first record gives the estimates. Each shard's record lists its own furthest votes."""
    head = _RATER.unpack(records[0])
    listed = [_listed(record, _RATER, _FAR_VOTE) for record in records]
    far = [FarVote(rated, **vote) for votes in listed for rated, vote in votes]
    far.sort(key=lambda vote: -abs(vote.value - vote.score))
    return RaterReputation(
        rater=name,
        reputation=head["reputation"],
        variance=head["variance"],
        noise=head["variance"] ** 0.5,
        offset=head["offset"],
        votes=head["votes"],
        rank=rank,
        updated_at=moment(head["updated_at"]),
        furthest=far[:FURTHEST_VOTES],
    )


def decode_explanation(name: str, record: bytes) -> Explanation:
    head, listed = _OBJECT.unpack(record), _listed(record, _OBJECT, _HEAVY_VOTE)
    share = head["prior_weight"] / (head["weight"] + head["prior_weight"])
    prior = Prior(head["prior"], share, share * head["prior"])
    unlisted = head["votes"] - len(listed)
    shares = [vote["share"] for _, vote in listed]
    parts = [vote["share"] * (vote["value"] - vote["offset"]) for _, vote in listed]
    rest = Rest(
        unlisted, 1 - share - sum(shares), head["unclipped"] - prior.contribution - sum(parts)
    )
    if not unlisted:
        # What is left is rounding, and the raters' last move since the score was computed.
        shares = [part * (1 - share) / sum(shares) for part in shares]
        parts = [
            s * (vote["value"] - vote["offset"])
            for s, (_, vote) in zip(shares, listed, strict=True)
        ]
        left = head["unclipped"] - prior.contribution - sum(parts)
        parts = [part + left * s / sum(shares) for part, s in zip(parts, shares, strict=True)]
        rest = Rest(0, 0.0, 0.0)
    votes = [
        HeavyVote(rater, vote["value"], vote["offset"], weight, part, _lowered(vote))
        for (rater, vote), weight, part in zip(listed, shares, parts, strict=True)
    ]
    return Explanation(
        object=name,
        score=head["score"],
        mean=head["mean"],
        clipped=abs(head["unclipped"] - head["score"]) > 1e-9 * (head["high"] - head["low"]),
        unclipped=head["unclipped"],
        prior=prior,
        votes=votes,
        rest=rest,
        updated_at=moment(head["updated_at"]),
    )


def _lowered(vote: dict[str, float]) -> list[Lowered]:
    return [reason for factor, reason in _REASONS.items() if vote[factor] < _LOWERED]


def _listed(record: bytes, head: _Layout, vote: _Layout) -> list[tuple[str, dict[str, Any]]]:
    start, size = head.struct.size, vote.struct.size
    ids = unpack_ids(record[start + size * head.unpack(record)["listed"] :])
    return [(name, vote.unpack(record, start + size * index)) for index, name in enumerate(ids)]
