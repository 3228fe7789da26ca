"""`bitrill dump`"""

import os
from collections.abc import Callable, Iterable, Iterator
from tempfile import SpooledTemporaryFile

import click

from bitrill_cli.arguments import flags
from bitrill_cli.console.failures import Failure
from bitrill_cli.console.progress import progress
from bitrill_cli.files.output import open_output
from bitrill_cli.files.source import Source, open_source
from bitrill_cli.pictures.picture import png_pieces, square_width

_BITS_OF = [f"{byte:08b}" for byte in range(256)]
_VISIBLE = bytes(byte if 0x20 <= byte < 0x7F else ord(".") for byte in range(256))


@click.command()
@flags.file
@click.option(
    "--format",
    type=flags.Word("format", "bits", "hex", "png"),
    help="Default: png if the output's name ends in .png, else bits.",
)
@click.option(
    "--width",
    type=click.IntRange(1, 1 << 16),
    metavar="BYTES",
    help="The number of bytes in a row. Default: 6 for bits, 16 for hex, about square for png.",
)
@flags.output
@flags.force
def dump(file: str, format: str | None, width: int | None, output: str | None, force: bool) -> None:
    """Show a file as bits, as hex or as a picture."""
    path = output or "-"
    format = format or ("png" if path.lower().endswith(".png") else "bits")
    source = open_source(file)
    with open_output(path, force=force, source=source) as target:
        if format == "bits":
            pieces = _text(source.chunks(), width or 6, _bits)
        elif format == "hex":
            pieces = _text(source.chunks(), width or 16, lambda row: row.hex(" "))
        elif os.isatty(target.descriptor) and not force:
            raise Failure("a picture is not written to a terminal: use -o FILE.png")
        else:
            pieces = _picture(source, width)
        with progress(source.name, source.size, lambda: source.bytes_read, quiet=target.has_reader):
            for piece in pieces:
                target.write(piece)


def _bits(row: bytes) -> str:
    return " ".join([_BITS_OF[byte] for byte in row])


def _text(chunks: Iterable[bytes], width: int, digits: Callable[[bytes], str]) -> Iterator[bytes]:
    columns = len(digits(bytes(width)))
    offset, rest = 0, b""

    def line(offset: int, row: bytes) -> str:
        return f"{offset:08x}  {digits(row):{columns}}  {row.translate(_VISIBLE).decode()}\n"

    for chunk in chunks:
        data = rest + chunk
        whole = len(data) - len(data) % width
        rows = (line(offset + at, data[at : at + width]) for at in range(0, whole, width))
        yield "".join(rows).encode()
        offset, rest = offset + whole, data[whole:]
    if rest:
        yield line(offset, rest).encode()
    yield f"{8 * (offset + len(rest))} bits\n".encode()


def _picture(source: Source, width: int | None) -> Iterator[bytes]:
    # A PNG's header states its height, but a pipe's length is known only at its end.
    with SpooledTemporaryFile(max_size=1 << 24) as copy:
        for chunk in source.chunks():
            copy.write(chunk)
        size = copy.tell()
        if not size:
            raise Failure(f"{source.name}: empty, so there is nothing to draw")
        copy.seek(0)
        yield from png_pieces(copy, size, width or square_width(size))
