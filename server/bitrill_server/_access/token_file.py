"""Reads the token file. No error quotes a line, since any word of it may be a token."""

import hashlib
import re
from pathlib import Path

from bitrill_daemon.errors import StartError
from bitrill_daemon.text_files import read_text
from bitrill_server._access.words import bits_saved_as_words
from bitrill_server._settings.text_files import numbered_lines

ALL_SCOPES = ("code", "read", "write", "learn", "relay")
_SHORTEST_TOKEN = 16
_FIELD = "[^\\s,;\"'\u2018\u2019\u201c\u201d]+"
_COMMENT_HINT = "start a comment with #"
_JOINED_SCOPE = re.compile(r"([./+~]|[0-9a-f]{12}[_-])(code|read|write)$", re.I)
_RULE = re.compile(r"^[\W_]+$|^=|===|([\W_])\1{7}|^[\W_]{3}.*[-_.~+/]{3}$")
_SECRET_NUMBER = re.compile(r"[0-9a-f]{10}", re.I)
_BITS_TO_BE_WORDS = 12
# Base64 of 16, 32 and 64 bytes, without its padding.
_UNPADDED_LENGTHS = (22, 43, 86)


class TokenFile:
    def __init__(self, path: Path, earlier: "TokenFile | None" = None) -> None:
        self.scopes: dict[bytes, frozenset[str]] = {}  # by the token's digest
        self.guessable: list[str] = []  # the places of words that open everything
        text = read_text(path, "token file")
        self._lines = [line.strip() for line in text.split("\n")]
        has_generated = False
        for place, line in numbered_lines(text, f"token file {path}"):
            token, *scopes = re.findall(_FIELD, re.split(r"\s#", line)[0]) or [""]
            granted = frozenset(map(str.lower, scopes))
            if line.startswith(";"):
                raise StartError(f"{place}: {_COMMENT_HINT}")
            if problem := _problem_of(token, granted):
                raise StartError(f"{place}: {problem}")
            if digest_of(token) in self.scopes:
                raise StartError(f"{place}: this token is also on an earlier line")
            self.scopes[digest_of(token)] = granted or frozenset(ALL_SCOPES)
            has_generated |= _is_generated(token)
            if not granted and _is_words(token):
                self.guessable.append(place)
        if not self.scopes:
            raise StartError(f"token file {path} holds no token")
        # Whoever generates tokens does not also make them up, but does write notes between them.
        if has_generated and self.guessable:
            raise StartError(
                f"{self.guessable[0]}: this reads as a note: {_COMMENT_HINT},"
                " or if it is a token, write its scopes after it"
            )
        if earlier and self._seems_cut_short(earlier):
            raise StartError(
                f"token file {path}, line {len(self._lines)}: the file seems half written;"
                " if it is whole, end it with a newline"
            )

    def _seems_cut_short(self, earlier: "TokenFile") -> bool:
        """Part of a line may still parse, as a token with every scope."""
        last = self._lines[-1]
        if not last or last in earlier._lines:
            return False
        lost_its_newline = not earlier._lines[-1]
        is_part_of_a_line = any(line.startswith(last) for line in earlier._lines)
        return lost_its_newline or (is_part_of_a_line and len(re.findall(_FIELD, last)) == 1)


def digest_of(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()


def _problem_of(token: str, scopes: frozenset[str]) -> str | None:
    if not re.fullmatch(r"[A-Za-z0-9._~+/=-]*", token):
        return f"a token may hold only letters, digits and . _ ~ + / = -; {_COMMENT_HINT}"
    if len(token) < _SHORTEST_TOKEN:
        return f"start with a token of {_SHORTEST_TOKEN} characters or more, or {_COMMENT_HINT}"
    if not scopes <= set(ALL_SCOPES):
        return "only the scopes code, read, write, learn and relay may follow the token"
    if _is_separator_or_note(token, has_scopes=bool(scopes)):
        return f"this reads as a separator or a note: {_COMMENT_HINT}, or make another token"
    if re.search("=[^=]", token) or (not scopes and _JOINED_SCOPE.search(token)):
        return "write the token alone, then a space and its scopes"
    return None


def _is_separator_or_note(token: str, *, has_scopes: bool) -> bool:
    """A random token may have marks anywhere, and one that a person made up may be words."""
    if _RULE.search(token):
        return True
    if token.startswith(("//", "--")):
        return bits_saved_as_words(token) > 0 or not _may_be_base64(token)
    is_decorated = re.search(r"^[\W_]|[\W_]$|[\W_]{2}|/", token)
    return not has_scopes and bool(is_decorated) and _is_words(token)


def _may_be_base64(token: str) -> bool:
    """One such token in 4,096 starts as comments do elsewhere. So does a token commented out."""
    if re.fullmatch(r"[0-9a-f-]+|[0-9A-F-]+", token[2:]):
        return False
    if token.startswith("--"):
        return bool(re.fullmatch(r"[\w-]+=*", token)) and len(token) % 4 != 1
    is_whole = len(token) % 4 == 0 or len(token) in _UNPADDED_LENGTHS
    return bool(re.fullmatch(r"[A-Za-z0-9+/]+=*", token)) and is_whole


def _is_words(token: str) -> bool:
    """Whether a person wrote all of it, with no secret number in it."""
    if re.fullmatch(r"(.{1,4})\1{3,}.{0,3}", token):
        return True
    # Random letters of one case come closer to words than base64 does.
    needed = len(token) if token.isalnum() else _BITS_TO_BE_WORDS
    return bits_saved_as_words(token) >= needed and not _SECRET_NUMBER.search(token)


def _is_generated(token: str) -> bool:
    """A token that is neither this nor words may be either."""
    is_unlike_words = _SECRET_NUMBER.search(token) or bits_saved_as_words(token) < 0
    return bool(is_unlike_words) and not _is_words(token)
