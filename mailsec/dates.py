"""Dates as a party reads them: in the mailbox's time zone and their own language. Pure."""

from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

from babel.dates import format_datetime

from mailsec.reading.wording.letters import WORDING

_DAY = {"en": "d MMMM y", "es": "d 'de' MMMM 'de' y"}
_AT = {"en": "'at'", "es": "'a las'"}


def day_text(moment: datetime, time_zone: str, language: str) -> str:
    return format_datetime(moment, _DAY[language], ZoneInfo(time_zone), language)


def moment_text(moment: datetime, time_zone: str, language: str) -> str:
    zone = ZoneInfo(time_zone)
    words = format_datetime(moment, f"{_DAY[language]} {_AT[language]} HH:mm", zone, language)
    return f"{words} {moment.astimezone(zone):%Z}"


def deadline_text(deadline: datetime, time_zone: str, language: str, *, in_sentence: bool = False) -> str:
    """A day if all of that day counts. Otherwise the time too, which is rounded down, so that it is always true."""
    if deadline != end_of_day(deadline, time_zone):
        return moment_text(deadline, time_zone, language)
    day = day_text(deadline, time_zone, language)
    return (
        day if in_sentence else f"{day} ({WORDING[language].end_of_day}, {deadline.astimezone(ZoneInfo(time_zone)):%Z})"
    )


def end_of_day(moment: datetime, time_zone: str, *, days_later: int = 0) -> datetime:
    """The last second of a day. It is counted back from midnight, since a clock change can repeat the last hour."""
    zone = ZoneInfo(time_zone)
    next_day = moment.astimezone(zone).date() + timedelta(days=days_later + 1)
    return datetime.combine(next_day, time(), zone).astimezone(UTC) - timedelta(seconds=1)
