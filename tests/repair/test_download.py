"""`repair COPY URL`, against servers that these tests run on the loopback address."""

import ssl
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import trustme
from repairs import FILE, changed
from support import run

import elision
from elision.repair import download

SKETCH = elision.sketch_bytes(FILE, size="200%", rng=1)


class Handler(BaseHTTPRequestHandler):
    """The path says how to behave."""

    def log_message(self, *_):
        pass

    def answer(self, status, headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()

    def do_GET(self):
        server, path = self.server, self.path
        server.ranges.append(self.headers.get("Range"))
        if path.startswith("/to/") or path == "/circle":
            return self.answer(302, {"Location": path.removeprefix("/to/")})
        if path == "/absent" or (path == "/busy" and len(server.ranges) < 3):
            return self.answer(404 if path == "/absent" else 503, {})
        first = int(server.ranges[-1][6:-1]) if server.ranges[-1] and path != "/no-ranges" else 0
        body = b"<html>Log in</html>" * 9 if path == "/page" else SKETCH[first:]
        headers = {} if path == "/no-length" else {"Content-Length": len(body)}
        if first:
            headers["Content-Range"] = f"bytes {first}-{len(SKETCH) - 1}/{len(SKETCH)}"
        self.answer(206 if first else 200, headers)
        most = {"/drops": 200, "/stalls": 700, "/no-ranges": 500 * len(server.ranges)}
        most |= {"/pauses": 5000, "/silent": 0, "/dead": 0}
        with suppress(OSError):
            self.wfile.write(body[: most.get(path)])
        if path in ("/pauses", "/silent", "/stalls"):
            server.ended.wait()
        return None


@pytest.fixture
def serve(tmp_path, monkeypatch):
    (tmp_path / "copy").write_bytes(changed(FILE, 10, 9, np.random.default_rng(0)))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(download, "_FIRST_WAIT", 0)
    servers = []

    def start(authority=None):
        servers.append(server := ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        server.ranges, server.ended = [], threading.Event()
        if authority:
            context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
            authority.issue_cert("127.0.0.1").configure_cert(context)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        return server, f"http{'s' * bool(authority)}://127.0.0.1:{server.server_port}"

    yield start
    for server in servers:
        server.ended.set()
        server.shutdown()
        server.server_close()


@pytest.mark.parametrize(
    "path",
    ["/", "/a b/\xe9?c=d", "/to//to//", "/no-length", "/busy", "/drops", "/no-ranges", "/stalls"],
)
def test_a_sketch_is_fetched_whatever_the_server_does(serve, tmp_path, path):
    (server, address), stages = serve(), set()
    report = elision.repair_file(
        "copy", address + path, "out", timeout=0.5, progress=lambda stage, *_: stages.add(stage)
    )
    assert (tmp_path / "out").read_bytes() == FILE
    assert (report.warnings, "reading the sketch" in stages) == ((), True)
    assert path != "/drops" or server.ranges[:3] == [None, "bytes=200-", "bytes=400-"]


def test_the_command_stops_reading_when_it_has_enough(serve, tmp_path):
    """This server never sends the rest."""
    server, address = serve()
    run("repair", "copy", f"{address}/pauses", "-o", "out", "--timeout", 600)
    assert ((tmp_path / "out").read_bytes(), len(server.ranges)) == (FILE, 1)


@pytest.mark.parametrize(
    ("path", "text"),
    [
        ("/absent", "Not Found"),
        ("/silent", "no answer for 0.2 s"),
        ("/dead", "closed early"),
        ("/circle", "redirect"),
        ("/to/file:///no/such/sketch", "not allowed|not HTTP"),
        ("/page", "not an Elision sketch"),
    ],
)
def test_a_failure_is_named_and_writes_nothing(serve, tmp_path, path, text):
    with pytest.raises((OSError, elision.FormatError), match=text):
        elision.repair_file("copy", serve()[1] + path, "out", timeout=0.2)
    assert not (tmp_path / "out").exists()


def test_https_checks_the_certificate_and_never_falls_back_to_http(serve, tmp_path, monkeypatch):
    authority = trustme.CA()
    secure, (plain, address) = serve(authority)[1], serve()
    assert "certificate" in run("repair", "copy", secure, "-o", "out", status=2).stderr
    authority.cert_pem.write_to_path("authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", "authority.pem")
    with pytest.raises(OSError, match="not HTTPS"):
        elision.repair_file("copy", f"{secure}/to/{address}", "out")
    assert plain.ranges == []
    elision.repair_file("copy", f"{address}/to/{secure}/drops", "out")
    assert (tmp_path / "out").read_bytes() == FILE
