"""mix-fast.md: `mix-fast`."""

from .model import MixFast

__all__ = ["MixFast"]
