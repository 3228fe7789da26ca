"""What an explanation is made of. Coders fill these in; the command draws them."""

from dataclasses import dataclass

# Bytes are always the user's own text, and whoever draws them escapes them.
Cell = str | int | float | bytes


@dataclass(frozen=True)
class Table:
    title: str
    columns: tuple[str, ...]
    rows: list[tuple[Cell, ...]]


@dataclass(frozen=True)
class Node:
    weight: int
    label: str | bytes = ""  # a leaf's symbol, or a word such as "unseen"
    zero: "Node | None" = None
    one: "Node | None" = None


@dataclass(frozen=True)
class Tree:
    title: str
    root: Node


@dataclass(frozen=True)
class Explanation:
    parts: list[Table | Tree]
    payload_bits: float  # the text's own codes: no table, header, literal or padding
