"""A gRPC proxy in front of a real server, which records requests and loses or alters responses."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import grpc

from bitrill_proto.v1 import classes_pb2, codebooks_pb2, compression_pb2


class Break(Exception):
    """Raised by a hook, it drops the response and ends the call as a lost replica would."""

    def __init__(self, code=grpc.StatusCode.UNAVAILABLE):
        self.code = code


class Proxy(grpc.GenericRpcHandler):
    """`calls` has the requests of each call. `hook` sees each response first, and may change it."""

    def __init__(self, upstream):
        self.calls = []
        self.breaks = 0
        self.page_size = 0  # forced on listings
        self.hook = lambda response: None
        self.request_hook = lambda request: None
        self.call_ended = threading.Event()
        self._channel = grpc.insecure_channel(upstream)
        self._server = grpc.server(ThreadPoolExecutor(8), [self])
        self.address = f"127.0.0.1:{self._server.add_insecure_port('127.0.0.1:0')}"
        self._server.start()

    def break_when(self, condition, times=1, code=grpc.StatusCode.UNAVAILABLE):
        last = self.breaks + times

        def hook(response):
            if self.breaks < last and condition(response):
                self.breaks += 1
                raise Break(code)

        self.hook = hook

    def close(self):
        self._server.stop(None).wait()
        self._channel.close()

    def service(self, details):
        name = details.method.rpartition("/")[2]
        modules = classes_pb2, codebooks_pb2, compression_pb2
        module = next(each for each in modules if hasattr(each, f"{name}Request"))
        request_type = getattr(module, f"{name}Request")
        response_type = getattr(module, f"{name}Response")
        upstream = self._channel.stream_stream(
            details.method, request_type.SerializeToString, response_type.FromString
        )
        return grpc.stream_stream_rpc_method_handler(
            lambda requests, context: self._relay(upstream, requests, context),
            request_type.FromString,
            response_type.SerializeToString,
        )

    def _relay(self, upstream, requests, context):
        seen = []
        self.calls.append(seen)

        def recorded():
            with suppress(grpc.RpcError):
                for request in requests:
                    if hasattr(request, "page_size"):
                        request.page_size = self.page_size
                    self.request_hook(request)
                    seen.append(request)
                    yield request

        call = upstream(recorded())
        context.add_callback(call.cancel)
        context.add_callback(self.call_ended.set)
        try:
            for response in call:
                self.hook(response)
                yield response
        except Break as lost:
            context.abort(lost.code, "replica lost")
        except grpc.RpcError as error:
            context.set_trailing_metadata(error.trailing_metadata() or ())
            context.abort(error.code(), error.details())
