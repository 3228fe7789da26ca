"""Reads the settings file, which may be written as an INI file or as an env file."""

import re
from collections.abc import Collection
from pathlib import Path

from bitrill._engine import normalise, unknown
from bitrill_daemon.errors import StartError
from bitrill_daemon.text_files import read_text
from bitrill_server._settings.text_files import QUOTES, numbered_lines, unquote

_COMMENT = r"(?:\s+[#;].*|;(?:\s.*)?)?"
_SECTION = re.compile(rf"\[([^\]=]+)\]{_COMMENT}")
_QUOTED = "|".join(".*?".join(pair) for pair in QUOTES)
_SETTING = re.compile(rf"(?:export\s+)?([\w-]+)\s*=(\s*(?:{_QUOTED})|.*?){_COMMENT}")


def read_settings_file(
    path: Path, known: Collection[str], repeating: Collection[str] = ()
) -> dict[str, tuple[str, str]]:
    """Return each setting's location, for errors, and its text. Sections only group lines."""
    found: dict[str, tuple[str, str]] = {}
    section = ""
    sections: dict[str, str] = {}
    for place, line in numbered_lines(read_text(path, "settings file"), f"settings file {path}"):
        if line.startswith(";"):
            continue
        if match := _SECTION.fullmatch(line):
            section = match[1]
            continue
        if not (match := _SETTING.fullmatch(line)):
            raise StartError(f"{place}: write each setting as NAME=VALUE")
        name = normalise(match[1]).removeprefix("bitrill-").removeprefix("--")
        if name not in known:
            raise StartError(f"{place}: {unknown('setting', name, known)}")
        if name in repeating and name in found:
            first, text = found[name]
            found[name] = first, f"{unquote(text)},{unquote(match[2])}"
            continue
        if sections.setdefault(name, section) != section:
            raise StartError(f"{place}: {name} is in two sections, and every section applies")
        found[name] = (f"{place}: {name}", match[2])
    return found
