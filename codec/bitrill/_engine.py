"""All that the server, the clients and the command may use beyond the public names.

What every program has loaded anyway is here by name. Each larger job is one namespace, which
loads on first use, so that the command starts quickly. None of this is promised to users.
"""

from importlib import import_module
from typing import TYPE_CHECKING

import bitrill._codebooks.references as naming
from bitrill._codebooks.builtin import builtin_at, builtin_codebooks, builtin_with_id
from bitrill._codebooks.codebook import DEFAULT_SAMPLE_SIZE, MAX_CODE_LENGTH, parse_codebook
from bitrill._codebooks.codebook import MAGIC as CODEBOOK_MAGIC
from bitrill._coders.table import CODERS, DEFAULT_CODER, Coder, coder_named
from bitrill._frames.keys import CodebookKey
from bitrill._frames.pieces import MAGIC as FRAME_MAGIC
from bitrill._frames.pieces import Header
from bitrill._frames.varint import encode_varint
from bitrill._moved import alias_old_modules
from bitrill._records.codec import model_of_record
from bitrill._records.models import forget_codebooks
from bitrill._streams.expander import Expander
from bitrill._streams.packed import MAX_UNPACKED_SIZE, holds_a_codebook
from bitrill._text import (
    choose,
    format_size,
    normalise,
    parse_seconds,
    parse_size,
    printable,
    quote,
    read_small_file,
    read_text_file,
    unknown,
)

if TYPE_CHECKING:
    import bitrill._analysis.comparison as comparing
    import bitrill._analysis.evaluation as evaluating
    import bitrill._analysis.explain as explaining
    import bitrill._analysis.records as judging
    import bitrill._analysis.summary as summarising
    import bitrill._files.whole as whole
    import bitrill._slices as slices
    import bitrill._streams.links as links
    import bitrill._training.scoring as scoring
    import bitrill._training.trainer as training

__all__ = [  # noqa: RUF022
    # The table of coders, with each one's options and memory.
    "CODERS",
    "DEFAULT_CODER",
    "Coder",
    "coder_named",
    # Codebooks: how people and data name them, the built-in ones, and what a file of one holds.
    "naming",
    "CodebookKey",
    "builtin_at",
    "builtin_codebooks",
    "builtin_with_id",
    "CODEBOOK_MAGIC",
    "DEFAULT_SAMPLE_SIZE",
    "MAX_CODE_LENGTH",
    "MAX_UNPACKED_SIZE",
    "holds_a_codebook",
    "parse_codebook",
    # Primed models: which one a record needs, and dropping those of a purged codebook.
    "model_of_record",
    "forget_codebooks",
    # Coding: whole inputs for the command, slices for the server, links for the tunnel.
    "whole",
    "slices",
    "links",
    # Numbers on the relay's link.
    "encode_varint",
    # Reading a WebSocket's stream, whose header is inspected before its model is opened.
    "Expander",
    "FRAME_MAGIC",
    "Header",
    # Making codebooks, and looking at data, coders and compressed files.
    "training",
    "scoring",
    "comparing",
    "evaluating",
    "explaining",
    "judging",
    "summarising",
    # Text that people type and read.
    "choose",
    "format_size",
    "normalise",
    "parse_seconds",
    "parse_size",
    "printable",
    "quote",
    "read_small_file",
    "read_text_file",
    "unknown",
    # Pickles that name a class by an earlier module.
    "alias_old_modules",
]

_ON_FIRST_USE = {
    "comparing": "bitrill._analysis.comparison",
    "evaluating": "bitrill._analysis.evaluation",
    "explaining": "bitrill._analysis.explain",
    "judging": "bitrill._analysis.records",
    "links": "bitrill._streams.links",
    "scoring": "bitrill._training.scoring",
    "slices": "bitrill._slices",
    "summarising": "bitrill._analysis.summary",
    "training": "bitrill._training.trainer",
    "whole": "bitrill._files.whole",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _ON_FIRST_USE:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return import_module(_ON_FIRST_USE[name])
