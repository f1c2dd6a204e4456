"""Running the service behind uvicorn."""

import asyncio
import ipaddress
import logging
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from bci_online.api.app import create_app
from bci_online.errors import BciError
from bci_online.service.engine.engine import STOPPED
from bci_online.service.home import claimed
from bci_online.service.service import Service
from bci_online.service.settings import Settings

MAX_CONNECTIONS = 256

_MAX_SOCKETS = 480  # On Windows, the event loop fails if it watches more than 512.
_DRAIN_SECONDS = 1.0  # How long WebSocket clients get to read their last events.
_MAX_MESSAGE = 1 << 16
_SAFE_TOKEN_LENGTH = 16

logger = logging.getLogger(__name__)


class _IdleTimeoutProtocol(H11Protocol):
    """Closes a connection that sends no request, or that is one too many.

    uvicorn starts its idle timer only after the first request, so silent connections would pile up.
    """

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.timeout_keep_alive_task = self.loop.call_later(
            self.timeout_keep_alive, self.timeout_keep_alive_handler
        )
        if len(self.connections) > _MAX_SOCKETS:
            transport.abort()


@contextmanager
def serving(settings: Settings) -> Iterator[str]:
    """Run the whole service on background threads while the context lasts, and give its URL."""
    with serving_with(Service, settings) as (_, address):
        yield address


@contextmanager
def serving_with(
    make_service: Callable[[Settings], Service], settings: Settings
) -> Iterator[tuple[Service, str]]:
    """Make a service once its port and its home are claimed, run it, and give it with its URL."""
    _require_token_off_loopback(settings)
    with (
        _listen(settings.host, settings.port) as listener,
        claimed(settings.home),
        _log_levels_kept(),
    ):
        host, port = listener.getsockname()[:2]
        service = make_service(settings)
        try:
            app = create_app(service, port)
        except BaseException:  # Such as Ctrl-C in a notebook, whose process lives on.
            service.discard()
            raise
        config = uvicorn.Config(
            app,
            http=_IdleTimeoutProtocol,
            log_config=None,
            log_level="warning",
            timeout_graceful_shutdown=3,
            limit_concurrency=MAX_CONNECTIONS,
            ws_max_size=_MAX_MESSAGE,
            ws_per_message_deflate=False,  # Compressing would take the decoder's time.
            proxy_headers=False,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=_run, args=[server, listener], name="http", daemon=True)
        with service.running():
            thread.start()
            try:
                while thread.is_alive() and not server.started:
                    time.sleep(0.01)
                yield service, f"http://{f'[{host}]' if ':' in host else host}:{port}"
            finally:
                service.sending.halt()
                service.engine.answer_open_requests(STOPPED)
                service.publisher.hub.wait_until_sent(_DRAIN_SECONDS)
                server.should_exit = True
                thread.join()
                del app.state.service  # FastAPI's caches keep the app for as long as the process.


@contextmanager
def _log_levels_kept() -> Iterator[None]:
    """Put back the levels that uvicorn gives its loggers, which belong to the whole process."""
    loggers = [logging.getLogger(f"uvicorn.{name}") for name in ("error", "access", "asgi")]
    levels = [each.level for each in loggers]
    try:
        yield
    finally:
        for each, level in zip(loggers, levels, strict=True):
            each.setLevel(level)


def _run(server: uvicorn.Server, listener: socket.socket) -> None:
    # Windows's default loop closes the listening socket for good when a client resets its
    # connection before it is accepted (https://github.com/python/cpython/issues/93821).
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(server.serve([listener]))


def _require_token_off_loopback(settings: Settings) -> None:
    try:
        loopback = ipaddress.ip_address(settings.host).is_loopback
    except ValueError:
        loopback = settings.host.casefold() == "localhost"
    if not (loopback or settings.token):
        raise BciError(
            "token_needed",
            f"Others could reach {settings.host}, so it needs a token. Set BCI_ONLINE_TOKEN to a long "
            "random text, or leave --host out.",
        )
    if settings.token and len(settings.token.get_secret_value()) < _SAFE_TOKEN_LENGTH:
        logger.warning("The token is easy to guess. Use %d or more characters.", _SAFE_TOKEN_LENGTH)


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise BciError(
            "cannot_listen",
            f"Cannot listen on {host} port {port}: {cause}. Choose another --port or --host.",
        ) from error
    # Inherited by each connection. Without it, small replies wait 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
