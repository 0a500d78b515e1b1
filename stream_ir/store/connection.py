"""Run commands and plans on a Redis, a Valkey or a cluster of either; blocking or with asyncio.

Both connect on first use, raise only `StreamIRError`s, and repeat a command once after a broken
connection: every write of the store is safe to repeat.
"""

import asyncio
import os
import time
from collections.abc import Sequence
from typing import Any, cast

import hiredis
import redis
import redis.asyncio
import redis.asyncio.retry
import redis.retry
from redis import exceptions
from redis.backoff import NoBackoff

from stream_ir.errors import InputError
from stream_ir.settings import RedisSettings
from stream_ir.store.address import Address
from stream_ir.store.commands import Command, Plan, Result, with_source

_FAILURES = (exceptions.RedisError, exceptions.RedisClusterException, OSError)
_OPTIONS: dict[str, Any] = {
    "protocol": 2,
    "socket_timeout": 10,
    "socket_connect_timeout": 3,
    "max_connections": 10_000,
}
_BAD_OPTION = "--redis has an option after the ? that redis-py does not take"


def _is_cluster(hello: list[bytes]) -> bool:
    return hello[hello.index(b"mode") + 1] == b"cluster"


def _checked(replies: list[Any]) -> list[Any]:
    """redis-py's own check would quote the command, and with it users' data."""
    for reply in replies:
        if isinstance(reply, Exception):
            raise reply
    return replies


class Connection:
    """Safe to share between threads."""

    def __init__(self, settings: RedisSettings) -> None:
        self.address = Address(settings)
        self._client: Any = None
        self._spare: list[Any] = []
        self._pid = os.getpid()

    def call(self, *command: object) -> Any:
        return self.batch([command])[0]

    def batch(self, commands: Sequence[Command]) -> list[Any]:
        try:
            try:
                return self._send(commands)
            except exceptions.NoScriptError:
                return self._send([with_source(command) for command in commands])
        except _FAILURES as error:
            raise self.address.explain(error) from None

    def run(self, plan: Plan[Result]) -> Result:
        try:
            step = next(plan)
            while True:
                if isinstance(step, int | float):
                    time.sleep(step)
                    step = plan.send([])
                else:
                    step = plan.send(self.batch(step))
        except StopIteration as end:
            return cast(Result, end.value)

    def server_info(self) -> list[dict[str, Any]]:
        """INFO of each primary; nothing where the user may not ask."""
        try:
            client = self._client or self._connect()
            if hasattr(client, "get_primaries"):
                return [client.get_redis_connection(node).info() for node in client.get_primaries()]
            return [client.info()]
        except exceptions.NoPermissionError:
            return []
        except _FAILURES as error:
            raise self.address.explain(error) from None

    def rewrite_files(self) -> None:
        """Have the server write its append-only file anew, without what was deleted, and wait."""
        asked = False
        while True:
            (info,) = self.server_info()
            if not (info["aof_rewrite_in_progress"] or info["aof_rewrite_scheduled"]):
                if asked:
                    return
                self.call("BGREWRITEAOF")
                asked = True
            time.sleep(0.05)

    def close(self) -> None:
        if self._client:
            self._client.close()
            self._client, self._spare = None, []

    def _send(self, commands: Sequence[Command]) -> list[Any]:
        client = self._client or self._connect()
        if len(commands) == 1:
            if commands[0][0] == "EVALSHA" and type(client) is redis.Redis:
                try:
                    return [self._send_script(client.connection_pool, commands[0])]
                except exceptions.ConnectionError:
                    pass  # the socket may only have been stale
            return [client.execute_command(*commands[0])]
        pipeline = client.pipeline(transaction=False)
        for command in commands:
            pipeline.execute_command(*command)
        return _checked(pipeline.execute(raise_on_error=False))

    def _send_script(self, pool: Any, command: Command) -> Any:
        """On a socket that we keep, since the client's layers cost as much as the round trip."""
        if self._pid != os.getpid():  # a forked child must not share its parent's sockets
            self._pid, self._spare = os.getpid(), []
        try:
            line = self._spare.pop()
        except IndexError:
            line = pool.get_connection()
        try:
            line.send_packed_command([hiredis.pack_command(command)])
            return line.read_response()
        except BaseException:
            line.disconnect()  # a reply may still be on its way
            raise
        finally:
            self._spare.append(line)

    def _connect(self) -> Any:
        retry = redis.retry.Retry(NoBackoff(), 1, (exceptions.ConnectionError,))
        try:
            client: Any = redis.Redis.from_url(self.address.url, retry=retry, **_OPTIONS)
            hello = client.execute_command("HELLO", 2)
        except (TypeError, ValueError):
            raise InputError(_BAD_OPTION) from None
        if _is_cluster(hello):
            client.close()
            client = redis.RedisCluster.from_url(self.address.url, retry=retry, **_OPTIONS)
        self._client = client
        return client


class AsyncConnection:
    def __init__(self, settings: RedisSettings) -> None:
        self.address = Address(settings)
        self._client: Any = None
        self._spare: list[Any] = []
        self._connecting = asyncio.Lock()

    async def batch(self, commands: Sequence[Command]) -> list[Any]:
        try:
            try:
                return await self._send(commands)
            except exceptions.NoScriptError:
                return await self._send([with_source(command) for command in commands])
        except _FAILURES as error:
            raise self.address.explain(error) from None

    async def run(self, plan: Plan[Result]) -> Result:
        try:
            step = next(plan)
            while True:
                if isinstance(step, int | float):
                    await asyncio.sleep(step)
                    step = plan.send([])
                else:
                    step = plan.send(await self.batch(step))
        except StopIteration as end:
            return cast(Result, end.value)

    async def close(self) -> None:
        if self._client is not None:
            await self._client.aclose()
            self._client, self._spare = None, []

    async def _send(self, commands: Sequence[Command]) -> list[Any]:
        if self._client is None:
            async with self._connecting:
                if self._client is None:
                    self._client = await self._connect()
        if len(commands) == 1:
            if commands[0][0] == "EVALSHA" and type(self._client) is redis.asyncio.Redis:
                try:
                    return [await self._send_script(self._client.connection_pool, commands[0])]
                except exceptions.ConnectionError:
                    pass
            return [await self._client.execute_command(*commands[0])]
        pipeline = self._client.pipeline(transaction=False)
        for command in commands:
            pipeline.execute_command(*command)
        return _checked(await pipeline.execute(raise_on_error=False))

    async def _send_script(self, pool: Any, command: Command) -> Any:
        line = self._spare.pop() if self._spare else await pool.get_connection()
        try:
            await line.send_packed_command([hiredis.pack_command(command)])
            return await line.read_response()
        except BaseException:
            await line.disconnect(nowait=True)
            raise
        finally:
            self._spare.append(line)

    async def _connect(self) -> Any:
        retry = redis.asyncio.retry.Retry(NoBackoff(), 1, (exceptions.ConnectionError,))
        try:
            client: Any = redis.asyncio.Redis.from_url(self.address.url, retry=retry, **_OPTIONS)
            hello = await client.execute_command("HELLO", 2)
        except (TypeError, ValueError):
            raise InputError(_BAD_OPTION) from None
        if not _is_cluster(hello):
            return client
        await client.aclose()
        return redis.asyncio.RedisCluster.from_url(self.address.url, retry=retry, **_OPTIONS)
