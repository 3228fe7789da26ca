"""The Relay RPC."""

from bitrill import Codebook, OptionError
from bitrill._engine import DEFAULT_CODER, Coder, builtin_codebooks, coder_named, quote, slices
from bitrill_proto._relay.wire import MAX_MODELS
from bitrill_proto.v1 import relay_pb2 as pb
from bitrill_server._calls.call import Call
from bitrill_server._errors import Busy, bad_request
from bitrill_server._rpcs.relay.link import Link
from bitrill_server._rpcs.selection import is_unset, select

_PROTOCOLS = {pb.RELAY_PROTOCOL_HTTP: "HTTP", pb.RELAY_PROTOCOL_GRPC: "gRPC"}
_MODELS_PART = 16  # a link gets several models only if they fit in 1/16 of its caller's memory


async def relay(call: Call[pb.RelayRequest]) -> None:
    start = (await call.start()).start
    _check_route(call, start)
    coder = coder_named(start.coder.strip() or DEFAULT_CODER)
    call.coder, options = coder.name, coder.settle(start.options)
    codebook = await _codebook(call, start, coder)
    count = _hold_models(call, start.models, coder.memory(options))
    models = [slices.BlockModel(coder, options, codebook) for _ in range(count)]
    started = pb.RelayStarted(models=count, max_body_size=call.settings.max_body_size)
    await call.write(pb.RelayResponse(started=started))
    await Link(call, start.route, models, call.meter("expand", coder, call.codebook)).run()


def _check_route(call: Call[pb.RelayRequest], start: pb.RelayStart) -> None:
    upstream = call.resources.routes.upstreams.get(start.route)
    if upstream is None:
        raise OptionError(f"the server has no route {quote(start.route)}: add it with --route")
    if start.protocol not in _PROTOCOLS:
        raise bad_request("the start names no protocol that this server knows")
    theirs, ours = _PROTOCOLS[start.protocol], "gRPC" if upstream.is_grpc else "HTTP"
    if theirs != ours:
        raise OptionError(f"route {start.route} leads to an upstream for {ours}, not for {theirs}")


async def _codebook(
    call: Call[pb.RelayRequest], start: pb.RelayStart, coder: Coder
) -> Codebook | None:
    if is_unset(start.codebook):
        return builtin_codebooks()[0] if coder.primed_by == "table" else None
    if coder.primed_by is None:
        raise OptionError(f"coder {coder.name} takes no codebook")
    (codebook,) = await call.use_codebooks([await select(call, start.codebook, allow_retired=True)])
    return codebook


def _hold_models(call: Call[pb.RelayRequest], wanted: int, size: int) -> int:
    """Reserve all the models now, since a link that lacked one later could not continue."""
    room = int(call.settings.max_memory * call.settings.max_caller_share) // _MODELS_PART
    count = max(min(wanted, MAX_MODELS, room // max(size, 1)), 1)
    try:
        call.memory.hold_model(count * size, "this link's models")
    except Busy:
        count = 1
        call.memory.hold_model(size, "this link's model")
    return count
