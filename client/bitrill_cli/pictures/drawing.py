"""Draws an explanation's tables and trees as text, and its trees as Graphviz DOT."""

from collections.abc import Iterator, Sequence
from itertools import count

from bitrill._engine import explaining
from bitrill_cli.console.terminal import encoding, printable, say, say_table


def show(cell: explaining.Cell) -> str:
    if isinstance(cell, bytes):
        # Quotes make a space visible. Coders see bytes, so anything but ASCII is shown as bytes.
        return repr(cell)[1:]
    return f"{cell:.3f}" if isinstance(cell, float) else str(cell)


def say_part(part: explaining.Table | explaining.Tree) -> None:
    say(part.title)
    if isinstance(part, explaining.Tree):
        joints = ("├─", "│ ", "└─") if encoding().lower().startswith("utf") else ("+-", "| ", "`-")
        say(_caption(part.root), *_branches(part.root, joints))
        return
    columns = [
        ">" + title if any(isinstance(row[index], int | float) for row in part.rows) else title
        for index, title in enumerate(part.columns)
    ]
    say_table(columns, ([show(cell) for cell in row] for row in part.rows))


def _children(node: explaining.Node) -> list[tuple[int, explaining.Node]]:
    return [(bit, child) for bit, child in enumerate((node.zero, node.one)) if child]


def _caption(node: explaining.Node) -> str:
    return f"{show(node.label)} ({node.weight})".lstrip()


def _branches(
    node: explaining.Node, joints: tuple[str, str, str], indent: str = ""
) -> Iterator[str]:
    fork, trunk, corner = joints
    children = _children(node)
    for bit, child in children:
        is_last = bit == children[-1][0]
        yield f"{indent}{corner if is_last else fork}{bit} {_caption(child)}"
        yield from _branches(child, joints, f"{indent}{'  ' if is_last else trunk}  ")


def dot_lines(trees: Sequence[explaining.Tree]) -> Iterator[str]:
    """One graph, with a cluster for each tree."""
    numbers = count()

    def subtree(node: explaining.Node, number: int) -> Iterator[str]:
        shape = "circle" if _children(node) else "box"
        label = _caption(node) if node.label else str(node.weight)
        yield f"    n{number} [shape={shape}, label={_dot_string(label)}];"
        for bit, child in _children(node):
            child_number = next(numbers)
            yield f'    n{number} -> n{child_number} [label=" {bit}"];'
            yield from subtree(child, child_number)

    yield "digraph explanation {"
    yield "  ordering=out;"
    for index, tree in enumerate(trees):
        yield f"  subgraph cluster_{index} {{"
        yield f"    label={_dot_string(tree.title)};"
        yield from subtree(tree.root, next(numbers))
        yield "  }"
    yield "}"


def _dot_string(text: str) -> str:
    escaped = printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return f'"{escaped}"'
