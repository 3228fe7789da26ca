"""Every token file that a release started with still starts, with the same meaning."""

import json
import random
import string

import pytest

from bitrill_daemon.errors import StartError
from bitrill_server._access.token_file import TokenFile, digest_of
from tests.integration.release import installed_release, run_script

READERS = {
    "1.0": """
from bitrill_server._access import _read_tokens
def read(path): return {digest: who.scopes for digest, who in _read_tokens(path).items()}
""",
    "1.1": """
from bitrill_server._access.token_file import TokenFile
def read(path): return TokenFile(path).scopes
""",
}
READ_ALL = """
import json, pathlib
from bitrill_server._start_error import StartError
meanings = {}
for path in pathlib.Path().iterdir():
    try:
        meanings[path.name] = {key.hex(): sorted(scopes) for key, scopes in read(path).items()}
    except StartError:
        pass
print(json.dumps(meanings))
"""
OLD_SCOPES = {"code", "read", "write"}
WORDS = ["staging", "clients", "Production", "key", "read", "write", "code", "2026", "learn"]
BLANKS = [" ", " ", "\t", ",", ", ", ";", "\xa0", "\f", "\u2028", " \u200b"]


def random_line(dice, without_letters):
    def some(alphabet, *sizes):
        return "".join(dice.choices(alphabet, k=dice.choice(sizes)))

    marks = "._~+/=-"
    token = dice.choice(
        [
            some(string.hexdigits, 15, 16, 48),
            some(string.ascii_letters + string.digits + marks, 16, 22, 43),
            dice.choice(marks).join(dice.choices(WORDS, k=4)),
            some(marks, 0, 2, 8) + some(string.hexdigits, 20) + some(marks, 1) + dice.choice(WORDS),
            some(marks, 20) + some("x", 0, 1, 1, 1),
        ]
    )
    if not token.strip(marks):
        without_letters.add(digest_of(token).hex())
    before = dice.choice([*[""] * 8, " ", ";", "; ", "#", '"', "\u201c", "\ufeff"])
    scopes = dice.choices(["code", "READ", "Write", "'read'"], k=dice.randrange(3))
    after = dice.choice([*[""] * 8, " # write", "#", ";", " ; note", "\x1a", '"'])
    return before + token + "".join(dice.choice(BLANKS) + scope for scope in scopes) + after


@pytest.mark.parametrize("version", READERS)
def test_a_file_keeps_its_meaning(tmp_path, version):
    dice, without_letters = random.Random(version), set()
    for number in range(3000):
        lines = [random_line(dice, without_letters) for _ in range(dice.randint(1, 3))]
        text = dice.choice(["\n", "\r\n", "\r", "\n\n"]).join(lines) + dice.choice(["", "\n"])
        encoding = dice.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-32"])
        (tmp_path / str(number)).write_bytes(text.encode(encoding))
    python = installed_release(version) / "python"
    meanings = json.loads(run_script(python, READERS[version] + READ_ALL, cwd=tmp_path))
    assert len(meanings) > 500
    for name, meaning in meanings.items():
        if without_letters & set(meaning):
            with pytest.raises(StartError, match="letter or digit"):
                TokenFile(tmp_path / name)
        else:
            ours = TokenFile(tmp_path / name).scopes
            assert {key.hex(): sorted(ours[key] & OLD_SCOPES) for key in ours} == meaning
