"""One file over HTTP, by a deadline."""

import contextlib
import email.utils
import http.client
import socket
import threading
import time
import urllib.error
import urllib.request
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

_MOST_BYTES = 20_000_000


class Refused(Exception):
    """An answer that asking again would not change."""


class Busy(OSError):
    """A server's error, with the seconds that it asks us to wait."""

    def __init__(self, message: str, wait: float) -> None:
        super().__init__(message + f" and asked for a wait of {wait:.0f} seconds" * (wait > 0))
        self.wait = wait


@dataclass(frozen=True)
class Answer:
    content: bytes
    url: str  # after redirects
    counted: bool  # whether the server said where the file ends; if not, a cut goes unseen


class _Connections(urllib.request.HTTPHandler, urllib.request.HTTPSHandler):
    """Keeps what it opens, so that another thread can hang up."""

    def __init__(self) -> None:
        super().__init__()
        self.opened: list[http.client.HTTPConnection] = []

    def do_open(self, http_class: Any, req: Any, **options: Any) -> Any:
        def connection(*args: Any, **kwargs: Any) -> Any:
            self.opened.append(http_class(*args, **kwargs))
            return self.opened[-1]

        return super().do_open(connection, req, **options)

    def ftp_open(self, req: Any) -> None:
        raise Refused(f"the server redirects to {req.full_url}")

    handler_order = 400  # before urllib's own handler of FTP

    def hang_up(self) -> None:
        for connection in self.opened:
            with contextlib.suppress(OSError, AttributeError):
                connection.sock.shutdown(socket.SHUT_RDWR)


class _Redirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, req: Any, fp: Any, *args: Any) -> Any:
        fp.close()  # or urllib reads the body, however long
        return super().redirect_request(req, fp, *args)


def _seconds(retry_after: str) -> float:
    """The header holds seconds or a date."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    date = email.utils.parsedate_tz(retry_after)
    return 0.0 if date is None else max(email.utils.mktime_tz(date) - time.time(), 0.0)


def _get(url: str, deadline: float, connections: _Connections) -> Answer:
    request, content = urllib.request.Request(url, headers={"User-Agent": "skfavar"}), bytearray()
    opener = urllib.request.build_opener(connections, _Redirects)
    try:
        with opener.open(request, timeout=max(deadline - time.monotonic(), 1e-3)) as response:
            if response.status not in (200, 203) or "Content-Range" in response.headers:
                raise ValueError(f"the server sent a part of the file (status {response.status})")
            counted = response.chunked or response.length is not None
            while part := response.read1(1 << 16):
                content += part
                if len(content) > _MOST_BYTES:
                    raise Refused(f"the answer is longer than {_MOST_BYTES:,} bytes")
                if time.monotonic() > deadline:
                    raise TimeoutError("timed out")
            if response.length:
                raise ValueError(f"the last {response.length} bytes of the file did not arrive")
    except urllib.error.HTTPError as error:
        error.close()
        message = f"the server answered {error.code} {error.reason}"
        if error.code < 500 and error.code not in (408, 429):
            raise Refused(message) from None
        raise Busy(message, _seconds(error.headers.get("Retry-After", ""))) from None
    if content.lstrip().startswith(b"<"):
        raise Refused("the server sent a web page, as it does for a vintage that it lacks")
    return Answer(bytes(content), response.url, counted)


def download(url: str, deadline: float) -> Answer:
    """In a thread, since a socket's timeout bounds neither a name's look-up nor a trickle."""
    answer: Future[Answer] = Future()
    connections = _Connections()

    def work() -> None:
        try:
            answer.set_result(_get(url, deadline, connections))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    try:
        return answer.result(max(deadline - time.monotonic(), 0))
    except TimeoutError:
        raise TimeoutError("timed out") from None
    finally:
        connections.hang_up()
