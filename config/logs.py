"""One JSON object for each log record, ours or a library's, with no token and no mail text in it."""

import logging
import re
import traceback

import structlog
from gunicorn.glogging import Logger

from mailsec.tokens import mask_tokens

# A link that a mail program has mangled no longer looks like a token, but still holds most of one.
_ANSWER_PATH = re.compile(r"(/answer/)[^\"\n]+", re.IGNORECASE)


class _Formatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__()
        self._add_time = structlog.processors.TimeStamper(fmt="iso", key="time")
        self._render = structlog.processors.JSONRenderer()

    def format(self, record: logging.LogRecord) -> str:
        level = record.levelname.lower()
        event = self._add_time(None, level, {})
        event.update(level=level, logger=record.name, trace=getattr(record, "trace", ""))
        event.update(_exception(record), message=record.getMessage())
        shown = {name: _masked(value) if isinstance(value, str) else value for name, value in event.items() if value}
        return str(self._render(None, level, shown))


def json_formatter() -> logging.Formatter:
    return _Formatter()


class GunicornLogger(Logger):
    def setup(self, cfg: object) -> None:
        super().setup(cfg)
        for handler in (*self.error_log.handlers, *self.access_log.handlers):
            handler.setFormatter(json_formatter())


def _masked(text: str) -> str:
    return mask_tokens(_ANSWER_PATH.sub(r"\1••••", text))


def _exception(record: logging.LogRecord) -> dict[str, object]:
    _, error, trace = record.exc_info or (None, None, None)
    if error is None:
        return {}
    return {
        # The first line only: PostgreSQL, for one, quotes the row that it refused on the next.
        "error": f"{type(error).__name__}: {next(iter(str(error).splitlines()), '')[:200]}",
        "stack": [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in traceback.extract_tb(trace)],
    }
