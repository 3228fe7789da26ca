"""The lines and values of the token file and the settings file."""

from collections.abc import Iterator

from bitrill_daemon.errors import StartError

QUOTES = ('""', "''", "\u201c\u201d", "\u2018\u2019")  # word processors insert curly quotes


def numbered_lines(text: str, file: str) -> Iterator[tuple[str, str]]:
    """Yield the location, for errors, and the text of each line that is not blank or a comment."""
    if "\0" in text:
        raise StartError(f"the {file} is not text")
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line and not line.startswith("#"):
            yield f"{file}, line {number}", line


def unquote(text: str) -> str:
    text = text.strip()
    is_quoted = len(text) > 1 and text[0] + text[-1] in QUOTES
    return text[1:-1] if is_quoted else text
