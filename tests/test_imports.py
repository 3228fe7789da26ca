"""The rules of .importlinter where the linter is blind: it cannot see compiled modules."""

import ast
import re
from configparser import ConfigParser
from pathlib import Path

import bitrill

ROOT = Path(__file__).parents[1]
CODEC = ROOT / "codec/bitrill"
CYTHON_IMPORT = r"(?m)^\s*(?:from|c?import) +(bitrill[\w.]*)"


def codec_imports(path):
    """The modules of the codec that a file imports, anywhere in it."""
    source = path.read_text(encoding="utf-8")
    if path.suffix in (".pyx", ".pxd"):
        return set(re.findall(CYTHON_IMPORT, source))
    modules = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module == "bitrill":
            names = {alias.name for alias in node.names}
            modules |= {"bitrill" if n in bitrill.__all__ else f"bitrill.{n}" for n in names}
        elif isinstance(node, ast.ImportFrom):
            modules.add(node.module or "")
    return {module for module in modules if module.partition(".")[0] == "bitrill"}


def imports_under(*folders):
    files = [path for folder in folders for path in folder.rglob("*.p*")]
    sources = [path for path in files if path.suffix in (".py", ".pyi", ".pyx", ".pxd")]
    return [(path, module) for path in sources for module in codec_imports(path)]


def test_other_packages_import_only_the_public_modules_and_the_engine():
    packages = [
        path for top in ("client", "proto", "server") for path in ROOT.glob(f"{top}/bitrill_*")
    ]
    allowed = ("bitrill", "bitrill.integers", "bitrill._engine")
    imports = imports_under(*packages)
    assert imports
    assert [(path, module) for path, module in imports if module not in allowed] == []


def test_the_codec_imports_downwards_and_never_from_its_root():
    contracts = ConfigParser()
    contracts.read(ROOT / ".importlinter")
    layers = ["__init__", *contracts["importlinter:contract:codec"]["layers"].strip().splitlines()]
    depth = {name: at for at, layer in enumerate(layers) for name in re.findall(r"\w+", layer)}

    def is_allowed(path, module):
        importer = Path(path.relative_to(CODEC).parts[0]).stem
        imported = f"{module}.__init__".split(".")[1]
        return imported == importer or depth[imported] > depth[importer]

    imports = imports_under(CODEC)
    assert any(path.suffix == ".pyx" for path, _ in imports)
    assert [each for each in imports if not is_allowed(*each)] == []
