"""Chooses between the two formats that blocks can be written in."""

from collections.abc import Mapping

from bitrill._codebooks.lookup import CodebookChoice
from bitrill._coders.table import coder_named
from bitrill._errors import OptionError
from bitrill._frames.pieces import MAX_BLOCK
from bitrill._streams.frame_writer import FrameWriter
from bitrill._text import choose


class UnixZWriter:
    """A .Z writer in the shape of a FrameWriter."""

    codebook = None
    candidates = ()
    block_size = MAX_BLOCK

    def __init__(self, coder: str | None, options: Mapping[str, object]) -> None:
        from bitrill._coders.lzw.unix_z import ZWriter

        lzw = coder_named("lzw")
        if coder is not None and coder_named(coder) is not lzw:
            raise OptionError(f"a .Z file is always coded with lzw, not {coder_named(coder).name}")
        settled = lzw.settle(options)
        writer = ZWriter(int(settled["max_bits"]), str(settled["when_full"]))
        self.write_block, self.end = writer.write, writer.finish


def open_writer(
    coder: str | None,
    codebook: CodebookChoice,
    check: str,
    format: str,
    frame_size: int | None,
    block_size: int | None,
    options: Mapping[str, object],
) -> FrameWriter | UnixZWriter:
    if choose("format", format, ("rill", "Z")) == "rill":
        return FrameWriter(coder, codebook, check, frame_size, options, block_size)
    if codebook is not None or check != "checkpoint" or (frame_size, block_size) != (None, None):
        raise OptionError("a .Z file has no codebook, no checksum, no blocks and no frames")
    return UnixZWriter(coder, options)
