"""The FastAPI application."""

import mimetypes

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

from bci_online.api import (
    adaptation,
    boards,
    calibrations,
    console,
    events,
    markers,
    models,
    monitoring,
    outputs,
    paradigms,
    recordings,
    session,
    signal,
    source,
    speller,
    words,
)
from bci_online.api.access import Access
from bci_online.api.common import install_error_handlers, refusals
from bci_online.api.guard import AccessMiddleware
from bci_online.service.service import Service
from bci_online.version import __version__


def create_app(service: Service, port: int) -> FastAPI:
    """Return the application with all its routes. `port` is the one that it is served on."""
    # /docs takes its files' types from `mimetypes`, which on Windows believes the registry.
    for suffix, media_type in console.MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    # The offline flavour serves /docs from the package, for labs with no internet.
    app = FastAPIOffline(
        title="bci-online",
        version=__version__,
        summary="EEG in over LSL, decisions out. Not a medical device.",
        description="Check `GET /api/status`, then `POST /api/calibrations`. Decisions leave on LSL "
        "and on the WebSocket `/api/events`.",
        redoc_url=None,
        responses=refusals(422),
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    app.state.access = Access(service.settings, port)
    install_error_handlers(app)
    app.add_middleware(AccessMiddleware, access=app.state.access)
    if origins := service.settings.allowed_origins:
        app.add_middleware(
            CORSMiddleware, allow_origins=origins, allow_methods=["*"], allow_headers=["*"]
        )
    app.include_router(session.router)
    app.include_router(recordings.router)
    for routes in (monitoring, source, calibrations, models, adaptation, speller, markers, events):
        app.include_router(routes.router)
    app.include_router(boards.router)
    app.include_router(outputs.router)
    app.include_router(words.router)
    app.include_router(signal.router)
    app.include_router(paradigms.router)
    app.include_router(console.router)
    return app
