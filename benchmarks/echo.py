"""A bare grpcio echo: a grpc.aio server in another process, which parses nothing."""

import asyncio
import multiprocessing
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection

import grpc

METHOD = "/echo/Echo"
UNARY_METHOD = "/echo/Once"


@contextmanager
def echo_server() -> Iterator[tuple[str, int]]:
    """Yields its address and its process id."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve_echo, args=(theirs,), daemon=True)
    process.start()
    theirs.close()
    try:
        yield f"127.0.0.1:{ours.recv()}", process.pid
    finally:
        process.kill()
        process.join()


def _serve_echo(parent: Connection) -> None:
    async def echo(_: object, context: grpc.aio.ServicerContext[bytes, bytes]) -> None:
        while isinstance(message := await context.read(), bytes):
            await context.write(message)

    async def once(message: bytes, _: object) -> bytes:
        return message

    async def serve() -> None:
        server = grpc.aio.server()
        methods = {
            "Echo": grpc.stream_stream_rpc_method_handler(echo),
            "Once": grpc.unary_unary_rpc_method_handler(once),
        }
        server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("echo", methods)])
        port = server.add_insecure_port("127.0.0.1:0")
        await server.start()
        parent.send(port)
        await server.wait_for_termination()

    asyncio.run(serve())
