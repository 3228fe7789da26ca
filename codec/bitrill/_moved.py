"""Keeps old pickles loading, which name a class or function by the module it used to be in."""

import sys


def alias_old_modules(package: str, *modules: str) -> None:
    """Make each of `modules` another name for `package`, which has all the public names."""
    for module in modules:
        sys.modules[f"{package}.{module}"] = sys.modules[package]
