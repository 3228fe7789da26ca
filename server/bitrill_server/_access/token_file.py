"""Reads the token file. No error quotes a line, since any word of it may be a token."""

import hashlib
import re
from pathlib import Path

from bitrill_server._settings.text_files import numbered_lines, read_text
from bitrill_server._start_error import StartError

ALL_SCOPES = ("code", "read", "write")
_SHORTEST_TOKEN = 16
_FIELD = "[^\\s,;\"'\u2018\u2019\u201c\u201d]+"
_COMMENT_HINT = "start a comment with #"
_JOINED_SCOPE = re.compile(r"([./+~]|[0-9a-f]{12}[_-])(code|read|write)$", re.I)
_WORDS_IN_MIXED_CASE = re.compile(r"[A-Z]{2,4}|[A-Z]?[a-z]+(?:[A-Z][a-z]{3,})*")
_RULE = re.compile(r"^[\W_]+$|^=|===|([\W_])\1{7}|^[\W_]{3}.*[-_.~+/]{3}$")
_LONG_WORD = re.compile(r"[-_][A-Z]?[a-z]{7,}(?![A-Za-z0-9+])")
_UNSPEAKABLE = re.compile(r"[b-df-hj-np-tv-xz]{6}|[jvxz][b-df-hj-np-tv-xz]{2}", re.I)
# Base64 of 16, 32 and 64 bytes, without its padding.
_UNPADDED_LENGTHS = (22, 43, 86)


class TokenFile:
    def __init__(self, path: Path, earlier: "TokenFile | None" = None) -> None:
        self.scopes: dict[bytes, frozenset[str]] = {}  # by the token's digest
        self.guessable: list[str] = []  # the places of words that open everything
        text = read_text(path, "token file")
        self._lines = [line.strip() for line in text.split("\n")]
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
            if not granted and _is_words(token):
                self.guessable.append(place)
        if not self.scopes:
            raise StartError(f"token file {path} holds no token")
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
        return "only the scopes code, read and write may follow the token"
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
        return bool(_LONG_WORD.search(token)) or _is_words(token) or not _may_be_base64(token)
    is_repetition = re.fullmatch(r"(.{1,4})\1{3,}.{0,3}", token)
    is_decorated = re.search(r"^[\W_]|[\W_]$|[\W_]{2}|/", token)
    return not has_scopes and bool(is_repetition or (is_decorated and _is_words(token)))


def _may_be_base64(token: str) -> bool:
    """One such token in 4,096 starts as comments do elsewhere. So does a token commented out."""
    if re.fullmatch(r"[0-9a-f-]+|[0-9A-F-]+", token[2:]):
        return False
    if token.startswith("--"):
        return bool(re.fullmatch(r"[\w-]+=*", token)) and len(token) % 4 != 1
    is_whole = len(token) % 4 == 0 or len(token) in _UNPADDED_LENGTHS
    return bool(re.fullmatch(r"[A-Za-z0-9+/]+=*", token)) and is_whole


def _is_words(token: str) -> bool:
    """Whether its letters come as people write them, and not as chance does."""
    digits_within_words = len(re.findall("[A-Za-z][0-9]+(?=[A-Za-z])", token))
    if _UNSPEAKABLE.search(token):
        return False
    if token in (token.lower(), token.upper()):
        return digits_within_words <= 1
    runs = re.findall("[A-Za-z]+", token)
    return not digits_within_words and all(map(_WORDS_IN_MIXED_CASE.fullmatch, runs))
