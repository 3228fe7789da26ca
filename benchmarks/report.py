"""Results as Markdown, and their places in the docs."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    rule = ["---", *["---:"] * (len(columns) - 1)]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [columns, rule, *rows])


def speed(bytes_per_second: float) -> str:
    megabytes = bytes_per_second / 1e6
    return f"{megabytes:,.0f}" if megabytes >= 20 else f"{megabytes:.2f}"


@dataclass
class Section:
    """Figures for the docs, and for the benchmark's own output how they stand against targets."""

    text: str = ""
    targets: list[tuple[str, str, str, str]] = field(default_factory=list)

    def at_least(self, what: str, target: float, measured: float, form: str = "{:.2f}x") -> None:
        self._add(what, "≥ " + form.format(target), form.format(measured), measured >= target)

    def at_most(self, what: str, target: float, measured: float, form: str = "{:.3f}") -> None:
        self._add(what, "≤ " + form.format(target), form.format(measured), measured <= target)

    def _add(self, what: str, target: str, measured: str, met: bool) -> None:
        self.targets.append((what, target, measured, "yes" if met else "**no**"))

    def __str__(self) -> str:
        targets = table(["target", "wanted", "measured", "met"], self.targets)
        return "\n\n".join(filter(None, [self.text, targets if self.targets else ""]))


def publish(name: str, text: str) -> None:
    """Replace what stands between `<!-- name -->` and `<!-- /name -->` in the docs."""
    place = re.compile(f"(<!-- {name} -->\n).*?(<!-- /{name} -->)", re.DOTALL)
    for page in [DOCS.parent / "README.md", *DOCS.rglob("*.md")]:
        old = page.read_text(encoding="utf-8")
        new, found = place.subn(lambda match: f"{match[1]}{text}\n{match[2]}", old)
        if found:
            page.write_text(new, encoding="utf-8")
            return
    raise SystemExit(f"no page has a place for {name}")
