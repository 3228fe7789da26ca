"""WebSockets that use Bitrill if the peer does, and that work as usual if it does not.

`serve`, `connect` and `broadcast` replace those of the websockets library, and `BitrillMiddleware`
wraps an ASGI application.
"""

from importlib.util import find_spec

if find_spec("websockets") is None:
    raise ModuleNotFoundError(
        "bitrill_client.websocket needs the websockets library:"
        " install Bitrill with its extra `websocket`",
        name="websockets",
    )

from bitrill_client.websocket._asgi import BitrillMiddleware
from bitrill_client.websocket._client import ClientConnection, connect, unix_connect
from bitrill_client.websocket._connection import broadcast
from bitrill_client.websocket._server import ServerConnection, serve, unix_serve

__all__ = [
    "BitrillMiddleware",
    "ClientConnection",
    "ServerConnection",
    "broadcast",
    "connect",
    "serve",
    "unix_connect",
    "unix_serve",
]
