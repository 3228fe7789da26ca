"""Reads the token file. No error quotes a line, since any word of it may be a token.

Clients hold these tokens, so a line that a release accepted must keep its meaning.
"""

import hashlib
import re
from pathlib import Path

from bitrill_daemon.errors import StartError
from bitrill_daemon.text_files import read_text
from bitrill_server._settings.text_files import numbered_lines

ALL_SCOPES = ("code", "read", "write", "learn", "relay")
_SHORTEST_TOKEN = 16
_FIELD = "[^\\s,;\"'\u2018\u2019\u201c\u201d]+"
_COMMENT_HINT = "start a comment with #"


class TokenFile:
    def __init__(
        self, path: Path, earlier: "TokenFile | None" = None, *, require_scopes: bool = False
    ) -> None:
        self.scopes: dict[bytes, frozenset[str]] = {}  # by the token's digest
        # The locations of lines that may grant more than their author intended.
        self.unscoped: list[str] = []
        self.after_semicolon: list[str] = []
        text = read_text(path, "token file")
        self._lines = [line.strip() for line in text.split("\n")]
        for place, line in numbered_lines(text, f"token file {path}"):
            token, *scopes = re.findall(_FIELD, re.split(r"\s#", line)[0]) or [""]
            granted = frozenset(map(str.lower, scopes))
            if problem := _problem_of(token, granted):
                raise StartError(f"{place}: {problem}")
            if require_scopes and not granted:
                raise StartError(
                    f"{place}: --require-scopes is set, so write the token's scopes after it,"
                    f" or {_COMMENT_HINT}"
                )
            if digest_of(token) in self.scopes:
                raise StartError(f"{place}: this token is also on an earlier line")
            self.scopes[digest_of(token)] = granted or frozenset(ALL_SCOPES)
            if not granted:
                self.unscoped.append(place)
            if line.startswith(";"):
                self.after_semicolon.append(place)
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
    if not re.search(r"[A-Za-z0-9]", token):
        return f"a token needs at least one letter or digit; {_COMMENT_HINT}"
    if not scopes <= set(ALL_SCOPES):
        return "only the scopes code, read, write, learn and relay may follow the token"
    return None
