"""`bitrill explain`"""

import os

import click

from bitrill._engine import DEFAULT_CODER, coder_named, comparing, explaining, naming, normalise
from bitrill_cli.arguments import flags
from bitrill_cli.coding import codebooks
from bitrill_cli.console.failures import Failure
from bitrill_cli.console.terminal import STDIN, counted, note, say
from bitrill_cli.files.source import open_source
from bitrill_cli.pictures.drawing import dot_lines, say_part


@click.command(cls=flags.CommandWithCoders)
@click.argument("text", default="-", metavar="[TEXT]")
@flags.coder
@flags.coder_options
@click.option("--codebook", metavar="CLASS|FILE|auto", help="Start from a codebook.")
@click.option(
    "--format",
    type=flags.Word("format", "text", "dot"),
    default="text",
    help="dot prints the trees for Graphviz.",
)
def explain(
    text: str, coder: str | None, options: dict[str, str], codebook: str | None, format: str
) -> None:
    """Show step by step what a coder does to TEXT or to a pipe."""
    chosen = coder_named(coder or DEFAULT_CODER)
    data = _bytes_of(text)
    book = (
        codebooks.resolve(codebook, None)
        if codebook and normalise(codebook) != naming.AUTO
        else None
    )
    explanation = explaining.explain(chosen, data, options, book or codebook)
    if codebook:
        codebooks.warn_if_useless(codebook, chosen, book.sample_size if book else 0)

    if format == "dot":
        trees = [part for part in explanation.parts if isinstance(part, explaining.Tree)]
        if not trees:
            raise Failure(f"coder {chosen.name} has no tree to draw: try huffman or vitter")
        say(*dot_lines(trees))
        return
    for part in explanation.parts:
        say_part(part)
        say("")
    bits = explanation.payload_bits
    say(
        f"{counted(len(data), 'byte')} in {f'{bits:.1f}'.removesuffix('.0')} bits,"
        " not counting any header, table or literal.",
        f"That is {bits / len(data):.3f} bits a byte."
        f" The order-0 entropy is {comparing.order_0_entropy(data):.3f}.",
    )


def _bytes_of(text: str) -> bytes:
    if text != "-":
        if os.path.isfile(text):
            note(
                f"bitrill: explaining the text {text!r}; to read the file of that name,"
                " put < before it"
            )
        return os.fsencode(text)
    if os.isatty(STDIN):
        raise Failure("give a text to explain, as in `bitrill explain --coder huffman abracadabra`")
    return open_source("-").head(explaining.LONGEST_TEXT + 1)
