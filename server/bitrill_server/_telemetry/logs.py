"""The former place of `bitrill_daemon.logs`."""

from bitrill_daemon.logs import dropped_lines, log, origin_of

__all__ = ["dropped_lines", "log", "origin_of"]
