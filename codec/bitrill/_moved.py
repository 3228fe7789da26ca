"""Keeps pickles loading that name a class or a function by a module where it once lived."""

import sys


def alias_old_modules(package: str, *modules: str) -> None:
    """Make each of `modules` another name for `package`, which has all the public names."""
    for module in modules:
        sys.modules[f"{package}.{module}"] = sys.modules[package]
