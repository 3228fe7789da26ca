"""Shows what a coder does to a short text. Each family of coders explains itself."""

from collections.abc import Mapping
from importlib import import_module

from bitrill._analysis.explain.parts import Cell, Explanation, Node, Table, Tree
from bitrill._codebooks.lookup import CodebookChoice, candidates_for, cheapest
from bitrill._coders.common.histogram import count_bytes
from bitrill._coders.table import Coder
from bitrill._errors import OptionError

__all__ = ["LONGEST_TEXT", "Cell", "Node", "Table", "Tree", "explain"]

LONGEST_TEXT = 1024  # an adaptive coder draws a tree for every byte


def explain(
    coder: Coder, text: bytes, options: Mapping[str, object], choice: CodebookChoice
) -> Explanation:
    if not text:
        raise OptionError("the text is empty, so there is nothing to explain")
    if len(text) > LONGEST_TEXT:
        raise OptionError(f"the text is too long to explain: give at most {LONGEST_TEXT:,} bytes")
    candidates = candidates_for(coder, choice)
    codebook = cheapest(candidates, count_bytes(text)) if candidates else None
    family = import_module(f"{__name__}.{coder.kernel_path.partition('.')[0]}")
    explanation: Explanation = family.explain(coder.name, text, coder.settle(options), codebook)
    return explanation
