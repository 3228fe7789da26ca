"""Plain HTTP requests to a test's server."""

import http.client
import json
from typing import NamedTuple

APP = "https://app.example"
TOKENS = {
    "code": "coder-0123456789abcdef",
    "read": "reader-0123456789abcdef",
    "read learn": "learner-0123456789abcdef",
    "read write": "writer-0123456789abcdef",
}


def messages(kind, count=300):
    return [b'{"kind":"%s","n":%d}' % (kind.encode(), n * n) for n in range(count)]


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self):
        return json.loads(self.body)


def fetch(server, path, body=None, *, method=None, token=None, tls=None, **headers):
    """`if_none_match="x"` is the header If-None-Match. A dictionary is sent as JSON."""
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    if token:
        headers["Authorization"] = f"Bearer {token}"
    if isinstance(body, dict):
        body = json.dumps(body)
    if tls:
        connection = http.client.HTTPSConnection(server.http_address, timeout=60, context=tls)
    else:
        connection = http.client.HTTPConnection(server.http_address, timeout=60)
    try:
        connection.request(method or ("GET" if body is None else "POST"), path, body, headers)
        response = connection.getresponse()
        return Answer(response.status, response.headers, response.read())
    finally:
        connection.close()
