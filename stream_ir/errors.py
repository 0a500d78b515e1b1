"""The errors that users meet. Each message is one line: what happened, where, and what to do."""


class StreamIRError(Exception):
    """Base of every error that stream_ir raises on purpose."""


class InputError(StreamIRError, ValueError):
    """A vote, a file, an argument or a setting is not acceptable."""


class UnavailableError(StreamIRError):
    """A server did not answer or cannot take the request now. Trying again may work."""


class BacklogError(UnavailableError):
    """The refiner is too far behind to take more votes. Try again shortly."""


class BoardError(StreamIRError):
    """The board is missing, has other settings, or is stored in a newer format."""


class NotFoundError(StreamIRError, LookupError):
    """An id has no score or reputation. The message says what may be the reason."""


def missing_extra(what: str, extra: str) -> StreamIRError:
    """The error for a feature whose optional dependency is not installed."""
    return StreamIRError(f"{what} needs the '{extra}' extra: pip install 'stream-ir[{extra}]'")
