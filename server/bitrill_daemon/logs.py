"""Structured log lines on standard error, as `key=value` text or as JSON."""

import json
import logging
import re
import sys
import traceback
from datetime import UTC, datetime

from bitrill_daemon.log_output import LogOutput

_NEEDS_NO_QUOTES = re.compile(r"[\w.,:/@+\[\]-]+", re.ASCII)
_FLUSH_SECONDS = 0.5
_AS_THEY_ARE = (str, int, float, list, dict)


class _Log(logging.Handler):
    """Our own events skip the logging module, which would cost a short call a tenth of its time."""

    def __init__(self) -> None:
        super().__init__()
        self.least_level = logging.CRITICAL
        self.as_json = False
        self.output: LogOutput | None = None

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info and record.exc_info[1]
        if type(error).__name__ == "ExecuteBatchError":
            return  # gRPC could not send a status, since its client had just gone
        fault = origin_of(error) if error else None
        log(record.levelno, "library", logger=record.name, message=record.getMessage(), fault=fault)

    def line(self, level: int, event: str, fields: dict[str, object]) -> bytes:
        time = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        line = {"time": time, "level": logging.getLevelName(level).lower(), "event": event}
        present = line | {
            key: value if isinstance(value, _AS_THEY_ARE) else str(value)
            for key, value in fields.items()
            if value is not None
        }
        if self.as_json:
            return f"{json.dumps(present)}\n".encode()
        pairs = [f"{key}={_as_text(value)}" for key, value in present.items()]
        return f"{' '.join(pairs)}\n".encode()


_LOG = _Log()


def log(level: int, event: str, /, **fields: object) -> None:
    """Fields that are None are left out. An address or an error is shown as its text."""
    if level >= _LOG.least_level and _LOG.output:
        _LOG.output.put(_LOG.line(level, event, fields))


def origin_of(error: BaseException) -> str:
    """An exception's type and path, without its message, which might quote users' data."""
    frames = traceback.extract_tb(error.__traceback__)[-5:]
    path = " < ".join(f"{frame.name}:{frame.lineno}" for frame in reversed(frames))
    return f"{type(error).__name__} in {path}"


def configure_logs(form: str, level: str) -> None:
    _LOG.least_level = logging.getLevelNamesMapping()[level.upper()]
    _LOG.as_json = form == "json"
    if sys.stderr is not None:
        _LOG.output = LogOutput(
            sys.stderr.fileno(),
            lambda count: _LOG.line(logging.WARNING, "log-dropped", {"lines": count}),
        )
    logging.basicConfig(handlers=[_LOG], level=max(logging.WARNING, _LOG.least_level))
    logging.captureWarnings(True)


def dropped_lines() -> int:
    return _LOG.output.dropped if _LOG.output else 0


def flush_logs() -> None:
    """Wait briefly for the queued lines to be written."""
    if _LOG.output:
        _LOG.output.flush(_FLUSH_SECONDS)


def _as_text(value: object) -> str:
    if type(value) in (int, float) or (type(value) is str and _NEEDS_NO_QUOTES.fullmatch(value)):
        return str(value)
    return json.dumps(value)
