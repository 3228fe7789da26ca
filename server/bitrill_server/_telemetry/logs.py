"""Structured log lines on standard error, as `key=value` text or as JSON."""

import json
import logging
import re
import sys
import traceback
from datetime import UTC, datetime

_LOGGER = logging.getLogger("bitrill")
_NEEDS_NO_QUOTES = re.compile(r"[\w.,:/@+\[\]-]+", re.ASCII)


def log(level: int, event: str, **fields: object) -> None:
    """Fields that are None are left out."""
    _LOGGER.log(level, event, extra={"fields": fields})


def origin_of(error: BaseException) -> str:
    """An exception's type and path, without its message, which might quote users' data."""
    frames = traceback.extract_tb(error.__traceback__)[-5:]
    path = " < ".join(f"{frame.name}:{frame.lineno}" for frame in reversed(frames))
    return f"{type(error).__name__} in {path}"


def configure_logs(form: str, level: str) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(as_json=form == "json"))
    logging.basicConfig(handlers=[handler], level=max(logging.WARNING, _number(level)))
    logging.captureWarnings(True)
    _LOGGER.setLevel(_number(level))


def _number(level: str) -> int:
    return logging.getLevelNamesMapping()[level.upper()]


class _Formatter(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        line = {"time": time.replace("+00:00", "Z"), "level": record.levelname.lower()}
        if hasattr(record, "fields"):
            line |= {"event": record.msg, **record.fields}
        else:
            line |= {"event": "library", "logger": record.name, "message": record.getMessage()}
            if record.exc_info and record.exc_info[1]:
                line["fault"] = origin_of(record.exc_info[1])
        present = {key: value for key, value in line.items() if value is not None}
        if self._as_json:
            return json.dumps(present)
        return " ".join(f"{key}={_as_text(value)}" for key, value in present.items())


def _as_text(value: object) -> str:
    is_plain = isinstance(value, str) and _NEEDS_NO_QUOTES.fullmatch(value)
    return str(value) if is_plain else json.dumps(value)
