"""Put the routes together."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator
from importlib.metadata import version

from fastapi import FastAPI

from stream_ir.api.access import Access
from stream_ir.api.answers import answer_errors
from stream_ir.api.backend import Backend, Hooks
from stream_ir.api.routes import (
    changes,
    demo,
    objects,
    operations,
    page,
    probes,
    raters,
    tables,
    votes,
)
from stream_ir.settings import Settings
from stream_ir.store.board import Board

log = logging.getLogger(__name__)

# Routes are tried in order, so the busiest come first.
_GROUPS = (objects, raters, votes, tables, changes, operations, probes, page, demo)


def make_app(settings: Settings, board: Board, hooks: Hooks) -> FastAPI:
    """The app for a server that listens on `settings.host`."""
    backend, access = Backend(settings, board, hooks), Access(settings)
    if not access.takes_votes:
        log.warning(
            "%s is not a loopback address, so votes over HTTP are refused; "
            "set --write-token to take them",
            settings.host,
        )

    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        watch = asyncio.create_task(backend.watch())
        yield
        watch.cancel()
        await backend.close()

    app = FastAPI(
        title="stream_ir",
        summary="Live scores and rater reputations from a stream of votes.",
        version=version("stream-ir"),
        lifespan=lifespan,
        redirect_slashes=False,
        docs_url=None,  # both viewers load their scripts from another site
        redoc_url=None,
    )
    app.state.backend, app.state.access = backend, access
    answer_errors(app)
    for group in _GROUPS:
        app.include_router(group.router)
    return app
