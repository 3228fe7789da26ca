"""The former place of `bitrill_daemon.errors`."""

from bitrill_daemon.errors import StartError

__all__ = ["StartError"]
