"""Times are seconds since the epoch inside the sandbox, and text at its edges."""

from datetime import UTC, datetime
from email.utils import format_datetime


def time_text(moment: float) -> str:
    """Whole seconds, as Graph shows a message's times."""
    return f"{datetime.fromtimestamp(moment, UTC):%Y-%m-%dT%H:%M:%S}Z"


def time_text_exact(moment: float) -> str:
    return f"{datetime.fromtimestamp(moment, UTC):%Y-%m-%dT%H:%M:%S.%f}Z"


def time_header(moment: float) -> str:
    return format_datetime(datetime.fromtimestamp(moment, UTC))


def parse_time(text: str) -> float:
    """Raises ValueError unless `text` is a time with an offset, between the years 1970 and 9000."""
    moment = datetime.fromisoformat(text)
    if moment.tzinfo is None or not 1970 <= moment.year <= 9000:
        raise ValueError(f"{text!r} is not a time with an offset")
    return moment.timestamp()
