"""Parsers for the values of settings. Each raises ValueError with what to write instead."""

import os
import re
from collections.abc import Callable
from pathlib import Path

from bitrill._engine import choose, format_size, normalise, parse_seconds, parse_size, quote
from bitrill_daemon.addresses import EVERY_INTERFACE, Address

_SWITCH = dict.fromkeys(("true", "yes", "on", "1"), True)
_SWITCH |= dict.fromkeys(("false", "no", "off", "0"), False)
_NO_LIMIT = ("0", "off", "none", "unlimited")


def address(text: str) -> Address:
    return Address.parse(text, empty_host=EVERY_INTERFACE)


def count(least: int = 1, most: int = 1_000_000_000) -> Callable[[str], int]:
    def parse(text: str) -> int:
        is_number = re.fullmatch(r"[0-9]{1,10}|[0-9]{1,3}([,_ ][0-9]{3}){1,3}", text)
        if not is_number or not least <= (value := int(re.sub(r"\D", "", text))) <= most:
            raise ValueError(f"{quote(text)} is not a whole number from {least} to {most}")
        return value

    return parse


def fraction(text: str) -> float:
    match = re.fullmatch(r"([0-9]*\.?[0-9]+)\s*(?:(%)|/\s*([1-9][0-9]{0,8}))?", text)
    value = float(match[1]) / (100 if match[2] else int(match[3] or 1)) if match else 0
    if not 0 < value <= 1:
        raise ValueError(f"{quote(text)} is not a fraction above 0 and up to 1, like 0.25 or 25%")
    return value


def size(least: int = 1, most: int = 1 << 60) -> Callable[[str], int]:
    def parse(text: str) -> int:
        value = parse_size(text)
        if value < least:
            raise ValueError(f"{quote(text)} is less than {format_size(least)}")
        if value > most:
            raise ValueError(f"{quote(text)} is more than {format_size(most)}")
        return value

    return parse


def size_or_off(text: str) -> int | None:
    return None if normalise(text) in _NO_LIMIT else size()(text)


def seconds_or_off(text: str) -> float | None:
    return None if normalise(text) in _NO_LIMIT else parse_seconds(text) or None


def one_of(*choices: str) -> Callable[[str], str]:
    return lambda text: choose("value", text, choices)


def switch(text: str) -> bool:
    return _SWITCH[one_of(*_SWITCH)(text)]


def path(text: str) -> Path:
    return Path(os.path.expanduser(text))  # Path.expanduser raises for an unknown user
