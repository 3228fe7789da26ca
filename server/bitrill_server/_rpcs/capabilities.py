"""The GetCapabilities RPC."""

from bitrill import __version__
from bitrill._engine import CODERS, Coder
from bitrill_proto.v1 import compression_pb2 as pb
from bitrill_server._calls.call import Call


async def get_capabilities(call: Call[pb.GetCapabilitiesRequest]) -> None:
    await call.request()
    settings = call.settings
    limits = pb.Limits(
        max_streams=settings.max_streams,
        max_memory=settings.max_memory,
        max_message_size=settings.max_message_size,
        max_batch=settings.max_batch,
        max_stream_output=settings.max_stream_output or 0,
        max_record_size=settings.max_record_size,
        max_codebook_size=settings.max_codebook_size,
        max_codebooks=settings.max_codebooks,
        max_training_size=settings.max_training_size or 0,
        idle_timeout_seconds=settings.idle_timeout or 0,
    )
    coders = map(_describe, CODERS)
    await call.write(pb.GetCapabilitiesResponse(version=__version__, coders=coders, limits=limits))


def _describe(coder: Coder) -> pb.Coder:
    return pb.Coder(
        name=coder.name,
        summary=coder.summary,
        takes_codebook=coder.primed_by is not None,
        memory=coder.memory(coder.settle({})),
        options=[
            pb.CoderOption(
                name=option.name,
                summary=option.summary,
                values=map(option.show, option.values),
                default_value=option.show(option.default),
            )
            for option in coder.options
        ],
    )
