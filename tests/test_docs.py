"""The docs' Python examples run, and their links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest

from tests.servers import Server

ROOT = Path(__file__).parents[1]
PAGES = sorted(
    path.relative_to(ROOT).as_posix() for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
)
RUN_ELSEWHERE = {
    "docs/reference/client.md",  # tests/client/test_contract.py
    "docs/guides/kafka.md",  # tests/integration/kafka
}
DOCUMENTED_ADDRESS = "127.0.0.1:50051"
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def python_of(page):
    """A page's examples as one program, each at the line that it has on the page."""
    text, program = read(page), ""
    for block in FENCED.finditer(text):
        if block[1] == "python":
            program += "\n" * (text.count("\n", 0, block.start(2)) - program.count("\n")) + block[2]
    return program


def links_of(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCED.sub("", read(page)))
    targets = re.findall(r"\]\(([^)\s]+)[^)]*\)", prose) + re.findall(r'src="([^"]+)"', prose)
    return [unquote(target) for target in targets if not re.match(r"\w+:", target)]


def anchors_of(path):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"(?m)^#+ (.+)$", FENCED.sub("", read(path)))
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, link):
    file, _, anchor = link.partition("#")
    target = (ROOT / page).parent / file if file else ROOT / page
    return target.exists() and (not anchor or anchor in anchors_of(target))


@pytest.mark.parametrize("page", [p for p in PAGES if python_of(p) and p not in RUN_ELSEWHERE])
def test_the_examples_run(page, tmp_path):
    program = python_of(page)
    server = Server(tmp_path / "server", learn="orders" if page == "README.md" else None)
    try:
        if DOCUMENTED_ADDRESS in program:
            program = program.replace(DOCUMENTED_ADDRESS, server.start().address)
        command = [sys.executable, "-W", "error", "-c", program]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    finally:
        server.kill()
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("page", PAGES)
def test_relative_links_resolve(page):
    assert [link for link in links_of(page) if not resolves(page, link)] == []


def test_the_checks_find_examples_and_broken_links():
    assert "bitrill.RecordCodec(book)" in python_of("docs/reference/library.md")
    assert "deployment.md#backup" in links_of("docs/guides/kafka.md")
    assert not resolves("docs/guides/kafka.md", "deployment.md#no-such-heading")
    assert not resolves("docs/guides/kafka.md", "no-such-page.md")


def test_nothing_says_to_install_by_bare_name():
    """The project is on no package index, so that would fetch nothing, or a stranger's code."""
    sources = [path for top in ("client", "codec", "server") for path in (ROOT / top).rglob("*.py")]
    by_name = re.compile(r"""pip install ["']?bitrill\b(?!-[\d*]|\S* @)""")
    assert [str(path) for path in [*PAGES, *sources] if by_name.search(read(path))] == []
