"""Look-ups from Python. Each is a read of Redis, and needs no worker."""

from collections.abc import AsyncIterator, Iterable, Iterator
from pathlib import Path
from typing import Literal, Self

from stream_ir.errors import InputError
from stream_ir.results import Change, Explanation, ObjectScore, RaterReputation, Status
from stream_ir.settings import RedisSettings
from stream_ir.settings.load import load
from stream_ir.store.connection import AsyncConnection, Connection
from stream_ir.store.lookups import Lookups

_WAIT_SECONDS = 5.0


def _settings(redis: str | None, board: str, data_dir: str | Path | None) -> RedisSettings:
    given = {"redis": redis, "board": board, "data_dir": data_dir}
    return load({name: value for name, value in given.items() if value is not None}, {}, None)


def _listed(ids: Iterable[str]) -> list[str]:
    if isinstance(ids, str):
        raise InputError(f"give a list of ids, not the single string {ids!r}")
    return list(ids)


class Client:
    """A board's scores and reputations. Safe to share between threads.

    `redis` is a URL. Without it, this reads the embedded server of `stream-ir up` in `data_dir`,
    which defaults to the same folder. Every method raises `UnavailableError` if the server does
    not answer, `BoardError` if the board is not there, and `InputError` past a limit.
    """

    def __init__(
        self,
        redis: str | None = None,
        *,
        board: str = "default",
        data_dir: str | Path | None = None,
    ) -> None:
        self._connection = Connection(_settings(redis, board, data_dir))
        self._lookups = Lookups(board)

    def score(self, object: str, /) -> ObjectScore | None:
        """None if the object has no votes; `explain` says why that may be."""
        return self._connection.run(self._lookups.score(object))

    def scores(self, objects: Iterable[str], /) -> dict[str, ObjectScore]:
        """Those of the objects that have votes, in the order given."""
        return self._connection.run(self._lookups.scores(_listed(objects)))

    def reputation(self, rater: str, /) -> RaterReputation | None:
        """None if the rater has no votes."""
        return self._connection.run(self._lookups.reputation(rater))

    def reputations(self, raters: Iterable[str], /) -> dict[str, RaterReputation]:
        """Those of the raters who have votes, in the order given."""
        return self._connection.run(self._lookups.reputations(_listed(raters)))

    def top(
        self,
        limit: int = 10,
        *,
        offset: int = 0,
        min_votes: int = 1,
        by: Literal["score", "low"] = "score",
        worst: bool = False,
    ) -> list[ObjectScore]:
        """A page of objects, ranked by score or by the low end of its interval."""
        return self._connection.run(self._lookups.top(limit, offset, min_votes, by, worst))

    def top_raters(
        self, limit: int = 10, *, offset: int = 0, min_votes: int = 1, worst: bool = False
    ) -> list[RaterReputation]:
        """A page of raters, ranked by reputation."""
        return self._connection.run(self._lookups.top_raters(limit, offset, min_votes, worst))

    def explain(self, object: str, /) -> Explanation:
        """Why the object has its score. Raises `NotFoundError`, saying why, if it has none."""
        return self._connection.run(self._lookups.explain(object))

    def status(self) -> Status:
        """With Kafka, this may take up to a second to confirm that the board is settled."""
        return self._connection.run(self._lookups.status())

    def wait_until_settled(self, timeout: float = 60) -> Status:
        """Block until the board is settled. Raises `TimeoutError` after so many seconds."""
        return self._connection.run(self._lookups.settled(timeout))

    def changes(self) -> Iterator[Change]:
        """Each object that is published from now on, with its latest score. Never ends.

        A reader that falls too far behind gets every object once more.
        """
        start = self._connection.run(self._lookups.changed(None, 0))
        return self._follow(start.cursor)

    def _follow(self, cursor: list[int]) -> Iterator[Change]:
        while True:
            cursor, changes, _ = self._connection.run(
                self._lookups.changed_without_gaps(cursor, _WAIT_SECONDS)
            )
            yield from changes

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class AsyncClient:
    """`Client` for asyncio, with the same arguments, answers and errors."""

    def __init__(
        self,
        redis: str | None = None,
        *,
        board: str = "default",
        data_dir: str | Path | None = None,
    ) -> None:
        self._connection = AsyncConnection(_settings(redis, board, data_dir))
        self._lookups = Lookups(board)

    async def score(self, object: str, /) -> ObjectScore | None:
        return await self._connection.run(self._lookups.score(object))

    async def scores(self, objects: Iterable[str], /) -> dict[str, ObjectScore]:
        return await self._connection.run(self._lookups.scores(_listed(objects)))

    async def reputation(self, rater: str, /) -> RaterReputation | None:
        return await self._connection.run(self._lookups.reputation(rater))

    async def reputations(self, raters: Iterable[str], /) -> dict[str, RaterReputation]:
        return await self._connection.run(self._lookups.reputations(_listed(raters)))

    async def top(
        self,
        limit: int = 10,
        *,
        offset: int = 0,
        min_votes: int = 1,
        by: Literal["score", "low"] = "score",
        worst: bool = False,
    ) -> list[ObjectScore]:
        return await self._connection.run(self._lookups.top(limit, offset, min_votes, by, worst))

    async def top_raters(
        self, limit: int = 10, *, offset: int = 0, min_votes: int = 1, worst: bool = False
    ) -> list[RaterReputation]:
        return await self._connection.run(self._lookups.top_raters(limit, offset, min_votes, worst))

    async def explain(self, object: str, /) -> Explanation:
        return await self._connection.run(self._lookups.explain(object))

    async def status(self) -> Status:
        return await self._connection.run(self._lookups.status())

    async def wait_until_settled(self, timeout: float = 60) -> Status:
        return await self._connection.run(self._lookups.settled(timeout))

    async def changes(self) -> AsyncIterator[Change]:
        """Starts from the moment that the first change is awaited."""
        cursor = (await self._connection.run(self._lookups.changed(None, 0))).cursor
        while True:
            cursor, changes, _ = await self._connection.run(
                self._lookups.changed_without_gaps(cursor, _WAIT_SECONDS)
            )
            for change in changes:
                yield change

    async def close(self) -> None:
        await self._connection.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()
