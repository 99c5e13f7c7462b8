"""A sketch on a web server, as a stream that outlasts a dropped connection."""

import errno
import http.client
import re
import ssl
import time
import urllib.error
import urllib.request
from typing import Any
from urllib.parse import quote, urlsplit

# Tries in a row that bring no byte, and the wait before the second. Each further one doubles it.
_MOST_TRIES = 4
_FIRST_WAIT = 0.25
# After so many silences in a row, the server is taken to be gone.
_MOST_TIMEOUTS = 2
_PASSING_STATUSES = {408, 429, 500, 502, 503, 504}
_PAST_THE_END = 416


class _Refusal(Exception):
    """Something that another try would not mend."""


class _Redirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, request: urllib.request.Request, *rest: Any) -> Any:
        response, *_, address = rest
        allowed = ("https",) if request.type == "https" else ("http", "https")
        if urlsplit(address).scheme not in allowed:
            response.close()
            raise _Refusal(
                f"it redirects to {address}, which is not {' or '.join(allowed).upper()}"
            )
        return super().redirect_request(request, *rest)


def _cause(error: Exception) -> BaseException | str:
    return error.reason if type(error) is urllib.error.URLError else error


class Download:
    def __init__(self, address: str, timeout: float) -> None:
        self._address = address
        self._timeout = timeout
        parts = urlsplit(address)
        if parts.username is not None:
            raise ValueError(
                "an address with a password is not supported; pipe the sketch from curl"
            )
        escaped = {
            name: quote(getattr(parts, name), "%/:=&?~+!$,;'@()*[]") for name in ("path", "query")
        }
        self._target = parts._replace(fragment="", **escaped).geturl()
        self._opener = urllib.request.build_opener(_Redirects)
        self._response: http.client.HTTPResponse | None = None
        self._position = self._unwanted = 0
        self._size: int | None = None
        self._has_ended = False

    def _connect(self) -> http.client.HTTPResponse:
        """A sketch that is replaced meanwhile does no harm, since its frames fail their check."""
        headers = {"User-Agent": "elision", "Accept-Encoding": "identity"}
        headers |= {"Range": f"bytes={self._position}-"} if self._position else {}
        response: http.client.HTTPResponse = self._opener.open(
            urllib.request.Request(self._target, headers=headers), timeout=self._timeout
        )
        # A server that knows no ranges starts over.
        first = 0
        self._size = response.length
        if part := re.fullmatch(
            r"bytes (\d{1,18})-\d+/(\d{1,18}|\*)", response.headers.get("Content-Range", "")
        ):
            first = int(part[1])
            self._size = None if part[2] == "*" else int(part[2])
        self._unwanted = max(self._position - first, 0)
        return response

    def _read(self, size: int) -> bytes:
        response = self._response = self._response or self._connect()
        while self._unwanted and (skipped := response.read1(min(self._unwanted, 1 << 16))):
            self._unwanted -= len(skipped)
        data = b"" if self._unwanted else response.read1(size)
        if not data and (self._unwanted or self._position < (self._size or 0)):
            raise ConnectionError("the connection was closed early")
        self._position += len(data)
        self._has_ended = not data
        return data

    def _failure(self, cause: BaseException | str) -> OSError:
        text = (
            getattr(cause, "strerror", None)
            or str(cause).partition("\n")[0]
            or type(cause).__name__
        )
        if isinstance(cause, TimeoutError):
            return TimeoutError(
                errno.ETIMEDOUT, f"no answer for {self._timeout:g} s", self._address
            )
        return OSError(errno.EIO, text, self._address)

    def read(self, size: int, /) -> bytes:
        """Return the next bytes. After a failure that may pass, it reconnects and goes on."""
        tries = timeouts = 0
        while not self._has_ended:
            try:
                return self._read(size)
            except (OSError, ValueError, http.client.HTTPException, _Refusal) as error:
                self.close()
                cause = _cause(error)
                tries += 1
                timeouts += isinstance(cause, TimeoutError)
                is_final = isinstance(
                    cause,
                    ssl.SSLCertVerificationError | ValueError | http.client.InvalidURL | _Refusal,
                )
                if isinstance(error, urllib.error.HTTPError):
                    error.close()
                    self._has_ended = error.code == _PAST_THE_END and self._position > 0
                    is_final = error.code not in _PASSING_STATUSES
                if not self._has_ended and (
                    is_final or tries == _MOST_TRIES or timeouts == _MOST_TIMEOUTS
                ):
                    raise self._failure(cause) from None
                time.sleep(_FIRST_WAIT * 2 ** (tries - 2) if tries > 1 else 0)
        return b""

    def close(self) -> None:
        if self._response:
            self._response.close()
        self._response = None
