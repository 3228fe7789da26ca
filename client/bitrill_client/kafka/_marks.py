"""The Kafka header that tells a Bitrill record from a plain value."""

from bitrill import OptionError
from bitrill_client.kafka._libraries import Context, HeaderlessContext

_KEY = "bitrill"


def is_marked(ctx: Context | None) -> bool:
    if ctx is None or not ctx.headers:
        return False
    if isinstance(ctx.headers, dict):
        return _KEY in ctx.headers
    return any(key == _KEY for key, _ in ctx.headers)


def add_mark(ctx: Context | None) -> None:
    """Add the header in place. The libraries send the very object that a serializer is given."""
    if ctx is None or not isinstance(ctx.headers, list | dict):
        raise OptionError(
            "mark=True needs a list of headers to add the mark to: give produce() headers=[], or"
            " call serialize(topic, headers, value) yourself and send those headers"
        )
    if isinstance(ctx.headers, dict):
        ctx.headers[_KEY] = b""
    elif not is_marked(ctx):
        ctx.headers.append((_KEY, b""))


def is_plain(ctx: Context | None) -> bool:
    """Whether the record is known to have no mark."""
    if ctx is None or isinstance(ctx, HeaderlessContext):
        raise OptionError(
            "accept_plain=True needs each record's headers, and this call had none:"
            " call deserialize(topic, headers, value) yourself"
        )
    return not is_marked(ctx)
