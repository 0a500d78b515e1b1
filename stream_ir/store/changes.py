"""Follow which objects were published. Each shard numbers its entries 1, 2, 3 and so on."""

from collections.abc import Sequence
from typing import NamedTuple

from stream_ir.engine.data import unpack_ids
from stream_ir.store.commands import Command, Plan, Script
from stream_ir.store.keys import ShardKeys

_AFTER = Script(
    """
local function number(entry) return entry and tonumber(string.sub(entry[1], 3)) or 0 end
local after = tonumber(ARGV[1])
local newest = number(redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1])
if after < 0 or after == newest then return {newest, 0, ''} end
local ids, entries, size = {}, redis.call('XRANGE', KEYS[1], '(0-' .. ARGV[1], '+', 'COUNT', 200), 0
if number(entries[1]) ~= after + 1 then return {newest, 1, ''} end
for i, entry in ipairs(entries) do
  ids[i], size = entry[2][2], size + #entry[2][2]
  if size > 100000 then break end
end
return {after + #ids, 0, table.concat(ids)}
""",
    flags="no-writes",
)

FROM_NOW = -1


class Published(NamedTuple):
    cursor: list[int]
    objects: list[str]
    missed: bool
    """Whether entries after the old cursor are gone, so that any object may have changed."""


def published_after(shards: Sequence[ShardKeys], cursor: Sequence[int]) -> Plan[Published]:
    replies = yield [_AFTER([keys.changes], [at]) for keys, at in zip(shards, cursor, strict=True)]
    numbers, missed, ids = zip(*replies, strict=True)
    return Published(list(numbers), list(dict.fromkeys(unpack_ids(b"".join(ids)))), any(missed))


def ever_published(keys: ShardKeys) -> Plan[list[str]]:
    """Every object that has a score or has lost it: all that a reader may have missed."""
    ids: dict[bytes, None] = {}
    for command, key in (("ZSCAN", keys.ranking), ("SSCAN", keys.removed)):
        cursor = None
        while cursor != 0:
            ((cursor, some),) = yield [(command, key, cursor or 0, "COUNT", 5000)]
            ids |= dict.fromkeys(some if command == "SSCAN" else (name for name, _ in some))
    return [name.decode() for name in ids]


def read_relayed(keys: ShardKeys, topic: str) -> Command:
    """How far the shard's changes have been copied to a Kafka topic."""
    return ("HGET", keys.state, f"relayed:{topic}")


def write_relayed(keys: ShardKeys, topic: str, number: int) -> Command:
    return ("HSET", keys.state, f"relayed:{topic}", number)
