"""Runs the installed `bitrill relay`, and upstreams for it, for tests and benchmarks."""

import http.client
import http.server
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import grpc

from tests.servers import COMMAND, Server, as_flags, wait_for

NO_PROXY = ("grpc.enable_http_proxy", 0)
ANY_SIZE = [("grpc.max_receive_message_length", -1)]


class Relay(Server):
    """`http` and `grpc` name routes. Each gets a port in `ports`, which a restart keeps."""

    def __init__(self, folder, server, http=(), grpc=(), variables=(), **settings):
        settings = {"listen": None, "registry": None, "server": server, **settings}
        super().__init__(folder, variables, **settings)
        self._protocols = dict.fromkeys(http, "http") | dict.fromkeys(grpc, "grpc")
        self.ports = dict.fromkeys(self._protocols, 0)

    def launch(self):
        self._log_path = self.folder / "relay.log"
        listeners = [
            f"--{self._protocols[name]}={port}={name}" for name, port in self.ports.items()
        ]
        command = [Path(COMMAND).with_name("bitrill"), "relay", *listeners]
        with self._log_path.open("wb") as log:
            self.process = subprocess.Popen(
                [*command, *as_flags(self.settings)], stderr=log, env=self._environment
            )
        return self

    def wait_until_ready(self):
        wait_for(lambda: self.events("listening") or self.process.poll() is not None)
        assert self.events("listening"), f"the relay did not start: {self.log()}"
        (ready,) = self.events("listening")
        for protocol in set(self._protocols.values()):
            for listener in ready[protocol].split(","):
                address, _, name = listener.partition("=")
                self.ports[name] = int(address.rpartition(":")[2])
        self.metrics_address = ready["metrics"]
        return self

    def wait_for_links(self):
        wait_for(lambda: self.metric("bitrill_relay_links") == len(self.ports))
        return self

    def connect(self, route):
        return http.client.HTTPConnection("127.0.0.1", self.ports[route], timeout=60)

    def ask(self, route, path="/", body=b"", headers=(), method="POST"):
        """One request, on a connection of its own. The response has its `body`."""
        connection = self.connect(route)
        try:
            return ask(connection, path, body, headers, method)
        finally:
            connection.close()

    def channel(self, route):
        return grpc.insecure_channel(f"127.0.0.1:{self.ports[route]}", [NO_PROXY, *ANY_SIZE])


def ask(connection, path="/", body=b"", headers=(), method="POST"):
    connection.request(method, path, body or None, dict(headers))
    response = connection.getresponse()
    response.body = response.read()
    return response


class Seen(NamedTuple):
    method: str
    path: str
    headers: object
    body: bytes


class HttpUpstream:
    """Records each request. `answers` maps a path to a function of the handler and the body."""

    def __init__(self, tls=None):
        self.seen, self.answers = [], {}
        upstream = self

        class Handler(http.server.BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True
            wbufsize = 1 << 16

            def handle_request(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                target = self.requestline.split()[1]
                upstream.seen.append(Seen(self.command, target, self.headers, body))
                upstream.answers.get(target, lambda *_: self.answer())(self, body)

            do_GET = do_HEAD = do_POST = do_PUT = handle_request

            def answer(self, status=200, headers=(), body=b"", reason=None):
                self.send_response(status, reason)
                for name, value in (*headers, ("Content-Length", len(body))):
                    self.send_header(name, value)
                self.end_headers()
                if self.command != "HEAD":
                    self.wfile.write(body)

            def log_message(self, *_):
                pass

        class Listener(http.server.ThreadingHTTPServer):
            request_queue_size = 1024

            def handle_error(self, *_):
                pass  # tests cancel requests on purpose

        self._server = Listener(("127.0.0.1", 0), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.port = self._server.server_port
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class GrpcUpstream(grpc.GenericRpcHandler):
    """Records each call. `answers` maps a method to a generator of the request and the context."""

    def __init__(self, credentials=None):
        self.seen, self.answers = [], {}
        self._server = grpc.server(ThreadPoolExecutor(32), [self], options=ANY_SIZE)
        if credentials:
            self.port = self._server.add_secure_port("127.0.0.1:0", credentials)
        else:
            self.port = self._server.add_insecure_port("127.0.0.1:0")
        self.url = f"grpc{'s' if credentials else ''}://127.0.0.1:{self.port}"

    def service(self, details):
        def record(request, context):
            metadata = dict(context.invocation_metadata())
            self.seen.append(Seen("POST", details.method, metadata, request))

        def answer(request, context):
            record(request, context)
            yield from self.answers[details.method](request, context)

        if details.method in self.answers:
            return grpc.unary_stream_rpc_method_handler(answer)
        return grpc.unary_unary_rpc_method_handler(lambda *call: record(*call) or b"")

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *_):
        self._server.stop(0).wait()


class Wiretap:
    """A TCP proxy that records both directions, and passes what goes up through `tamper`."""

    def __init__(self, port):
        self.up, self.down = bytearray(), bytearray()
        self.tamper = lambda data: data
        self._target, self._sockets = port, []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._sockets.append(self._listener)
        self.cut()

    @property
    def size(self):
        return len(self.up) + len(self.down)

    def cut(self):
        sockets, self._sockets = self._sockets, []
        for each in sockets:
            with suppress(OSError), each:
                each.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                far = socket.create_connection(("127.0.0.1", self._target))
                for each in (near, far):
                    each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._sockets += near, far
                for ends in ((near, far, self.up), (far, near, self.down)):
                    threading.Thread(target=self._copy, args=ends, daemon=True).start()

    def _copy(self, source, sink, record):
        with suppress(OSError):
            while data := source.recv(1 << 16):
                record += data
                sink.sendall(self.tamper(data) if record is self.up else data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)


class Rig(NamedTuple):
    relay: Relay
    server: Server
    tap: Wiretap
    web: HttpUpstream
    rpc: GrpcUpstream


@contextmanager
def rig(folder, server=(), **settings):
    """A relay and a server with the routes `web` and `rpc`, and a wiretap on the link."""
    with HttpUpstream() as web, GrpcUpstream() as rpc:
        with Server(folder, route=f"web={web.url},rpc={rpc.url}", **dict(server)) as hub:
            with Wiretap(hub.port) as tap:
                with Relay(folder, tap.address, ["web"], ["rpc"], **settings) as relay:
                    yield Rig(relay.wait_for_links(), hub, tap, web, rpc)
