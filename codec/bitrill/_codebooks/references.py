"""The ways to name a codebook: by class, by `class@version`, and by a prefix of its id."""

import re

from bitrill._errors import InvalidCodebookError
from bitrill._frames.keys import ID_PREFIX_BYTES, CodebookKey
from bitrill._text import quote

AUTO = "auto"
BUILTIN_VERSION = 0
# A frame or record names a built-in codebook by its index here, so only ever append.
BUILTIN_CLASSES = ("all", "english", "python", "c", "javascript", "json", "csv", "logs")


def id_prefix(codebook_id: str) -> str:
    return codebook_id[: 2 * ID_PREFIX_BYTES]


def is_id(text: str) -> bool:
    """Whether it is an id, or enough of the start of one to select a codebook."""
    return bool(re.fullmatch(r"[0-9a-fA-F]{8,64}", text))


def reference_to(key: CodebookKey) -> str:
    """What people call the codebook that a header names."""
    if isinstance(key, str):
        return key
    is_known = key < len(BUILTIN_CLASSES)
    return f"{BUILTIN_CLASSES[key]}@{BUILTIN_VERSION}" if is_known else f"built-in #{key}"


def check_class_name(name: str) -> str:
    """Allow only names that are harmless in a path, a log line and a terminal."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}", name):
        raise InvalidCodebookError(
            f"bad class name {quote(name)}: use 1 to 64 ASCII letters, digits, '.', '_' or '-',"
            " starting with a letter or a digit"
        )
    if name.lower() == AUTO:
        raise InvalidCodebookError(f"bad class name {quote(name)}: it means 'choose for me'")
    if re.fullmatch(r"[0-9a-fA-F]{8,}", name):
        raise InvalidCodebookError(f"bad class name {quote(name)}: it would be taken for an id")
    return name


def parse_reference(reference: str) -> tuple[str, int | None]:
    """Split `logs@3` into class and version. Plain `logs` gives None, for the current version."""
    name, at_sign, version = reference.strip().partition("@")
    if at_sign and not re.fullmatch(r"[0-9]{1,9}", version):
        raise InvalidCodebookError(
            f"bad codebook reference {quote(reference)}: a version number must follow the '@'"
        )
    return check_class_name(name), int(version) if at_sign else None
