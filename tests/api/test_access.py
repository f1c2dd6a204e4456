"""Nobody is let in, and nothing past a limit is taken. Every server here is on loopback."""

import io
import json
import socket
import zipfile
from contextlib import ExitStack

import httpx
import numpy as np
import psutil
import pytest
import schemathesis
from hypothesis import HealthCheck, given, settings
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from bci_online.api.events import MAX_CLIENTS
from bci_online.model import archive
from tests.support.processes import Server, refusal

TOKEN = "a-long-enough-secret-token"
FRIEND = "http://localhost:3000"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    options = ("--stream", "Nowhere", "--markers", "none", "--allowed-origins", FRIEND)
    with Server(tmp_path_factory.mktemp("home"), *options) as server:
        yield server


def events(server, query="", **options):
    return connect(f"ws{server.address[4:]}/api/events{query}", proxy=None, **options)


def test_another_address_needs_a_token(tmp_path):
    assert "needs a token" in refusal("serve", "--host", "0.0.0.0", "--home", tmp_path)


def test_the_token_guards_http_and_the_websocket(tmp_path):
    with Server(tmp_path, "--stream", "Nowhere", "--token", TOKEN) as server:
        http, bearer = server.http, {"Authorization": f"Bearer {TOKEN}"}
        paths = http.get("/openapi.json").json()["paths"]
        for path in set(paths) - {"/health", "/api/session"}:
            for method in paths[path]:
                assert http.request(method, path).json()["code"] == "token_needed"
        assert http.get("/health").is_success and http.get("/metrics", headers=bearer).is_success
        assert http.get("/api/status", headers={"Authorization": "Bearer no"}).status_code == 401
        for query in ("", "?token=no"):
            with pytest.raises(InvalidStatus):
                events(server, query)
        assert server.refused("POST", "session", {"token": "né"})["code"] == "wrong_token"
        assert server.call("GET", "session") == {"allowed": False}
        server.call("POST", "session", {"token": TOKEN})
        [(name, value)] = http.cookies.items()
        assert server.status["state"] == "waiting" and TOKEN not in value + server.log
        for query, headers in [
            (f"?token={TOKEN}", {}),
            ("", bearer),
            ("", {"Cookie": f"{name}={value}"}),
        ]:
            with events(server, query, additional_headers=headers) as client:
                assert json.loads(client.recv(10))["type"] == "status"


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Host": "rebound.example"}, "bad_host"),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, "bad_host"),
        ({"Origin": "http://foreign.example"}, "bad_origin"),
        ({"Origin": "http://127.0.0.1:1"}, "bad_origin"),
        ({"Origin": "null"}, "bad_origin"),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"}, "bad_origin"),
    ],
)
def test_a_foreign_page_can_neither_read_nor_control(server, headers, code):
    for method, path in (("GET", "/api/speller"), ("DELETE", "/api/active-model")):
        response = server.http.request(method, path, headers=headers)
        assert (response.status_code, response.json()["code"]) == (403, code)
        assert "access-control-allow-origin" not in response.headers


def test_its_own_and_allowed_origins_are_let_in(server):
    for origin in (server.address, FRIEND):
        assert server.http.get("/api/status", headers={"Origin": origin}).is_success
        with events(server, origin=origin) as client:
            assert json.loads(client.recv(10))["type"] == "status"
    asking = {"Origin": FRIEND, "Access-Control-Request-Method": "PUT"}
    allowed = server.http.options("/api/speller", headers=asking).headers
    assert allowed["access-control-allow-origin"] == FRIEND
    with pytest.raises(InvalidStatus):
        events(server, origin="http://foreign.example")


@pytest.mark.parametrize("name", ["..%2Fservice.lock", "%2E%2E", "%00", "*", "a" * 5000])
def test_an_id_never_becomes_a_path(server, name):
    for method, path in (
        ("GET", "models/{}/file"),
        ("GET", "recordings/{}"),
        ("DELETE", "recordings/{}"),
    ):
        assert server.http.request(method, f"/api/{path.format(name)}").status_code == 404


def zipped(manifest, **arrays):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        file.writestr("manifest.json", manifest)
        for name, content in arrays.items():
            file.writestr(name, content)
    return packed.getvalue()


def test_past_a_limit_the_refusal_is_quick_and_takes_no_memory(tmp_path, csp):
    text, arrays = archive.unpack(csp.data)
    many, fast = json.loads(text), json.loads(text) | {"rate": 50_000}
    many["findings"] = [{"kind": "text", "title": "", "values": "big.npy"}] * 2000
    fast["decoder"]["pipeline"]["lanes"] = {"spatial": "s.npy", "sections": "f.npy"}
    wide = {"s.npy": np.ones((4096, 8)), "f.npy": np.tile([1.0, 0, 0, 1, 0, 0], (4096, 1, 1))}
    uploads = {
        "unpacks to over": zipped("{}", bomb=bytes(200 << 20)),
        "nested over": zipped("[" * 100_000),
        "too large together": archive.pack(
            json.dumps(many).encode(), arrays | {"big.npy": np.zeros(2 << 20)}
        ),
        "values a second": archive.pack(json.dumps(fast).encode(), arrays | wide),
    }
    with Server(tmp_path, "--stream", "Nowhere", "--markers", "none") as server:
        server.activate(csp)
        if psutil.LINUX:
            process = psutil.Process(server.process.pid)
            process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + (1 << 30),) * 2)
        post = server.http.post
        for cause, data in uploads.items():
            assert cause in post("/api/models", content=data).json()["detail"]
        with socket.create_connection(("127.0.0.1", httpx.URL(server.address).port), 10) as client:
            client.sendall(
                b"POST /api/models HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999999999\r\n\r\n"
            )
            assert b"413" in client.recv(100)
        assert post("/api/markers", content=iter([bytes(1 << 16)] * 17)).status_code == 413
        assert "nested" in post("/api/markers", content="[" * 100_000).json()["detail"]
        deep = {"user": "a", "recipe": "a=" + "[" * 9000}
        assert "nested" in server.refused("POST", "calibrations", deep)["detail"]
        assert "4096" in server.refused("POST", "markers", {"text": "x" * 5000})["detail"]
        flood = (post("/api/markers/batch", json=[{"text": "x"}] * 1000) for _ in range(200))
        assert next(reply for reply in flood if reply.is_error).status_code == 429
        assert "marker_flood" in server.problems and server.status["model"] == csp.id


def test_a_connection_that_says_nothing_is_closed(server):
    with socket.create_connection(("127.0.0.1", httpx.URL(server.address).port), 30) as silent:
        assert silent.recv(1) == b""


def test_clients_are_limited(tmp_path):
    with Server(tmp_path, "--stream", "Nowhere") as server, ExitStack() as clients:
        for _ in range(MAX_CLIENTS):
            clients.enter_context(events(server)).recv(10)
        with events(server) as extra, pytest.raises(ConnectionClosed, match="Close one"):
            extra.recv(10)


@pytest.mark.filterwarnings("ignore")
def test_schemathesis_finds_no_server_error(server, csp):
    server.upload(csp)
    schema = schemathesis.openapi.from_dict(server.http.get("/openapi.json").json())
    operations = [result.ok() for result in schema.get_all_operations()]
    assert len(operations) > 30
    for operation in operations:
        if operation.label == "PUT /api/board":  # A lucky name would start a real Bluetooth search.
            continue
        modes = [operation.as_strategy(generation_mode=m) for m in schemathesis.GenerationMode]
        searches_lsl = operation.path in ("/api/streams", "/api/source")

        @settings(max_examples=3 if searches_lsl else 12, suppress_health_check=list(HealthCheck))
        @given(modes[0] | modes[1])
        def no_server_error(case):
            assert case.call(base_url=server.address, proxies={"http": ""}).status_code < 500

        no_server_error()
