"""A deadline for library calls that have none of their own."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")


def within(seconds: float, call: Callable[[], T]) -> T:
    """The call's result. Past the time, raises `TimeoutError` and leaves the call running."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    # Not an executor: the interpreter would wait for its threads at exit.
    threading.Thread(target=run, name="kafka-call", daemon=True).start()
    return outcome.result(max(0.0, seconds))
