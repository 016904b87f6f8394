"""Downloads, against a server of our own on the loopback address."""

import contextlib
import email.utils
import os
import threading
import time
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
    "part": (206, FILE, len(FILE)),
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.paths.append(self.path)
        answer = server.script.pop(0) if len(server.script) > 1 else server.script[0]
        if answer == "never":
            server.done.wait()
            return
        if answer == "slow headers":
            with contextlib.suppress(OSError):
                self.wfile.write(b"HTTP/1.0 200 OK\r\nX-Slow: ")
                while not server.done.wait(0.05):
                    self.wfile.write(b"1")
            server.hung_up.set()
            return
        answer = ANSWERS.get(answer, answer) if isinstance(answer, str) else answer
        status, body, length, *headers = (200, b"", None) if answer == "drip" else answer
        self.send_response(status)
        for header in headers:
            self.send_header(*header)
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
        server.hung_up = threading.Event()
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
        ("part", 2),
        ("never", 1),
        ("drip", 1),
        ("slow headers", 1),
    ],
)
def test_nothing_bad_is_cached(server, tmp_path, answer, tries):
    server.script = [answer]
    with pytest.raises(sf.DownloadError, match=r"stlouisfed.org/research.*read_panel"):
        sf.fetch_fred_qd(timeout=0.3 if tries == 1 else 30, retries=1, **server.options)
    assert server.paths == ["/quarterly/current.csv"] * tries
    assert not list(tmp_path.iterdir())


def test_a_stale_or_damaged_cache_is_replaced_but_never_by_less(server, tmp_path):
    sf.fetch_fred_md(**server.options)
    (path,) = tmp_path.glob("*/monthly/current.csv")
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


def until(month):
    """The file up to, and without, a month of 2024."""
    return FILE[: FILE.index(f"\n{month}/1/2024".encode()) + 1]


def whole(body):
    return 200, body, len(body)


def moved(to):
    return 302, b"", 0, ("Location", to)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ([moved("/monthly/current.csv"), whole(until(6))], "redirects to another file"),
        ([moved("/monthly/2024-05-md.csv"), whole(until(6))], "redirects to another file"),
        ([moved("/quarterly/2024-06-qd.csv"), whole(until(6))], "redirects to another file"),
        ([moved("/blob"), whole(until(7))], "later vintage"),
        ([(200, until(5), None)], "not a whole release"),
        ([(200, until(6)[:-1], None)], "middle of a line"),
        ([whole(until(1))], "not a whole release"),
        ([whole(FILE + b"12/1/2025,1,2\n")], "later vintage"),
    ],
    ids=range(8),
)
def test_only_the_vintage_itself_is_kept_under_its_name(server, tmp_path, script, message):
    server.script = list(script)
    with pytest.raises(sf.DownloadError, match=message):
        sf.fetch_fred_md("2024-06", retries=0, **server.options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "script", [[moved("/fred-md/FRED-MD_2024m06.csv"), whole(until(6))], [(200, until(6), None)]]
)
def test_a_vintage_that_moved_or_has_no_length_is_cached(server, script):
    server.script = list(script)
    for _ in range(2):
        assert len(sf.fetch_fred_md("2024-06", **server.options).data) == 293
    assert len(server.paths) == len(script)


def test_what_cannot_be_vouched_for_is_returned_with_a_warning_and_not_cached(server, tmp_path):
    server.script = [moved(f"http://localhost:{server.server_port}/2024-06.csv"), whole(until(6))]
    with pytest.warns(sf.FileWarning, match="another site"):
        sf.fetch_fred_md("2024-06", **server.options)
    server.script = [(200, until(6), None)]
    with pytest.warns(sf.FileWarning, match="without a length"):
        sf.fetch_fred_md(**server.options)
    assert not list(tmp_path.iterdir())


def test_each_address_has_its_own_cache(server):
    mirror = server.options | {"base_url": server.options["base_url"] + "/mirror"}
    server.script = [whole(until(6)), whole(until(6).replace(b"1.5", b"7.5"))]
    panels = [sf.fetch_fred_md("2024-06", **options) for options in (server.options, mirror) * 2]
    assert [panel.data["A"].iloc[0] for panel in panels] == [1.5, 7.5] * 2
    assert len(server.paths) == 2


def test_a_cache_of_an_older_release_opens(server, tmp_path):
    (tmp_path / "monthly").mkdir()
    (tmp_path / "monthly/2024-06-md.csv").write_bytes(until(6))
    assert len(sf.fetch_fred_md("2024-06", **server.options).data) == 293
    assert not server.paths


def test_retry_after_is_honoured_within_the_timeout(server, monkeypatch):
    monkeypatch.setattr(time, "sleep", (waits := []).append)
    date = email.utils.formatdate(time.time() + 20, usegmt=True)
    server.script = [(429, b"", 0, ("Retry-After", when)) for when in ("7", date, "31")]
    with pytest.raises(sf.DownloadError, match="wait of 31 seconds"):
        sf.fetch_fred_md(retries=5, **server.options)
    assert waits == [7, pytest.approx(18, abs=2)]


def test_a_download_that_timed_out_hangs_up(server):
    server.script = ["slow headers"]
    with pytest.raises(sf.DownloadError, match="timed out"):
        sf.fetch_fred_md(timeout=0.3, **server.options)
    assert server.hung_up.wait(10)
