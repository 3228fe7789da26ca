"""Tells what a person wrote from what chance made, by which of the two codes it in fewer bits."""

from math import log2
from string import ascii_lowercase, digits

_BITS_OF_BASE64 = 6
_VOWELS, _MARKS = "aeiouy", "-_/.~+="
# How often each character stands among those of its kind, in English and in names of things.
_LETTERS = "80 16 40 38 120 20 22 30 75 2 9 45 28 70 75 28 2 68 72 88 32 12 14 4 16 2"
_COUNTS = {
    **dict(zip(ascii_lowercase, map(int, _LETTERS.split()), strict=True)),
    **dict(zip(_MARKS, (8, 4, 2, 2, 1, 1, 1), strict=True)),
    **dict.fromkeys(digits, 1),
}
_KINDS = (_VOWELS, "".join(sorted(set(ascii_lowercase) - set(_VOWELS))), digits, _MARKS)
# After each kind: the odds of each kind, and those that a letter is a capital.
_ODDS = (
    ((0.14, 0.76, 0.02, 0.08), 0.03),
    ((0.50, 0.36, 0.02, 0.12), 0.05),
    ((0.02, 0.06, 0.66, 0.26), 0.25),
    ((0.18, 0.52, 0.12, 0.18), 0.30),
)


def bits_saved_as_words(token: str) -> float:
    """Of random base64 tokens of one length, at most one in 2**n saves n bits."""
    text = token.lower() if token.isupper() else token
    saved, (odds, capitals) = _BITS_OF_BASE64 * len(text) - 1.0, _ODDS[-1]
    for character in text:
        small = character.lower()
        kind = next(at for at, members in enumerate(_KINDS) if small in members)
        chance = odds[kind] * _COUNTS[small] / sum(map(_COUNTS.__getitem__, _KINDS[kind]))
        if character.isalpha():
            chance *= capitals if character.isupper() else 1 - capitals
        saved += log2(chance)
        odds, capitals = _ODDS[kind]
    return saved
