"""Between Twisted's requests and Werkzeug's, and the headers that every answer carries."""

import hashlib
import io
from typing import IO
from urllib.parse import unquote_to_bytes

from twisted.web import http
from werkzeug.routing import BaseConverter, IntegerConverter
from werkzeug.wrappers import Request, Response

from gateway.web.rendering import STATIC

FORM_BYTES = 64 << 10
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
    "Server": "gateway",
}


class _Number(IntegerConverter):
    regex = "[0-9]{1,15}"


class _Identifier(BaseConverter):
    regex = "[A-Za-z0-9._@-]{1,64}"


CONVERTERS: dict[str, type[BaseConverter]] = {"number": _Number, "id": _Identifier}


def wrapped(request: http.Request, body: IO[bytes] | None, address: str) -> Request:
    """With no body, reading the form fails as too large."""
    content = body or io.BytesIO()
    size = content.seek(0, 2)
    content.seek(0)
    path, _, query = request.uri.partition(b"?")
    headers = {
        "HTTP_" + name.decode("latin-1").upper().replace("-", "_"): b"; ".join(values).decode("latin-1")
        for name, values in request.requestHeaders.getAllRawHeaders()
    }
    environ = {
        "REQUEST_METHOD": request.method.decode(),
        "PATH_INFO": unquote_to_bytes(path).decode("latin-1"),
        "QUERY_STRING": query.decode("utf-8", "replace").encode().decode("latin-1"),
        "CONTENT_TYPE": headers.get("HTTP_CONTENT_TYPE", ""),
        "CONTENT_LENGTH": str(size),
        "REMOTE_ADDR": address,
        "wsgi.input": content,
    }
    headers.pop("HTTP_TRANSFER_ENCODING", None)
    found = Request(environ | headers)
    found.max_content_length = -1 if body is None else None
    return found


def static(name: str, request: Request) -> Response:
    media_type, content = STATIC[name]
    tag = f'"{hashlib.sha256(content).hexdigest()[:16]}"'
    headers = {"ETag": tag, "Cache-Control": "no-cache"}
    same = request.headers.get("If-None-Match") == tag
    return Response(b"" if same else content, 304 if same else 200, headers, media_type)


def headers_of(response: Response, pin_https: bool) -> dict[str, list[str]]:
    headers = {name: [value] for name, value in _HEADERS.items()}
    if pin_https:
        headers["Strict-Transport-Security"] = ["max-age=31536000"]
    return headers | {name: response.headers.getlist(name) for name, _ in response.headers}
