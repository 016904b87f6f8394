"""Downloads, against a server of our own on the loopback address."""

import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import skfavar as sf
from skfavar.datasets import _fetch

LINES = (f"{month}/1/{year},1.5,2\n" for year in range(2000, 2025) for month in range(1, 13))
FILE = ("sasdate,A,B\nTransform:,5,2\n" + "".join(LINES)).encode()
HALF = FILE[: FILE.index(b"1/1/2012")]
ANSWERS = {  # status, body, declared length
    "good": (200, FILE, len(FILE)),
    "forbidden": (403, b"", 0),
    "busy": (503, b"", 0),
    "html": (200, b"<html>Not found</html>", None),
    "cut": (200, HALF, len(FILE)),
    "half": (200, HALF, len(HALF)),
    "torn": (200, FILE[:-4], None),
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.paths.append(self.path)
        answer = server.script.pop(0) if len(server.script) > 1 else server.script[0]
        if answer == "never":
            server.done.wait()
            return
        status, body, length = ANSWERS.get(answer, (200, b"", None))
        self.send_response(status)
        if length is not None:
            self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(body)
        while answer == "drip" and not server.done.wait(0.05):
            try:
                self.wfile.write(b"1")
            except OSError:
                return

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(_fetch, "_PAUSE", 0.0)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.paths, server.script, server.done = [], ["good"], threading.Event()
        server.options = {
            "base_url": f"http://127.0.0.1:{server.server_port}",
            "cache_dir": tmp_path,
        }
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.done.set()
        server.shutdown()


def test_a_download_is_retried_and_then_cached(server, tmp_path):
    server.script = ["busy", "cut", "good"]
    assert sf.fetch_fred_md("2024-03", **server.options).data.shape == (300, 2)
    assert sf.fetch_fred_md("2024-03", **server.options).tcodes["A"] == 5
    assert server.paths == ["/monthly/2024-03-md.csv"] * 3
    assert [p.read_bytes() for p in tmp_path.rglob("*") if p.is_file()] == [FILE]


@pytest.mark.parametrize(
    ("answer", "tries"),
    [
        ("forbidden", 1),
        ("html", 1),
        ("busy", 2),
        ("cut", 2),
        ("half", 2),
        ("torn", 2),
        ("never", 2),
        ("drip", 2),
    ],
)
def test_nothing_bad_is_cached(server, tmp_path, answer, tries):
    server.script = [answer]
    with pytest.raises(sf.DownloadError, match=r"stlouisfed.org/research.*read_panel"):
        sf.fetch_fred_qd(timeout=0.5, retries=1, **server.options)
    assert server.paths == ["/quarterly/current.csv"] * tries
    assert not list(tmp_path.iterdir())


def test_a_stale_or_damaged_cache_is_replaced_but_never_by_less(server, tmp_path):
    path = tmp_path / "monthly/current.csv"
    sf.fetch_fred_md(**server.options)
    path.write_bytes(HALF)
    assert len(sf.fetch_fred_md(**server.options).data) == 300
    os.utime(path, (0, 0))
    server.script = ["html"]
    with pytest.raises(sf.DownloadError, match="An earlier download is at"):
        sf.fetch_fred_md(**server.options)
    assert path.read_bytes() == FILE


def test_a_vintage_is_a_month(server):
    with pytest.raises(ValueError, match="vintage must be a month"):
        sf.fetch_fred_md("../2024-03", **server.options)
    assert not server.paths
