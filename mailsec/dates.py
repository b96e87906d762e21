"""Dates as a party reads them: in the mailbox's time zone and their own language. Pure."""

from datetime import datetime
from zoneinfo import ZoneInfo

from babel.dates import format_datetime

_DAY = {"en": "d MMMM y", "es": "d 'de' MMMM 'de' y"}
_AT = {"en": "'at'", "es": "'a las'"}


def day_text(moment: datetime, time_zone: str, language: str) -> str:
    return format_datetime(moment, _DAY[language], ZoneInfo(time_zone), language)


def moment_text(moment: datetime, time_zone: str, language: str) -> str:
    zone = ZoneInfo(time_zone)
    words = format_datetime(moment, f"{_DAY[language]} {_AT[language]} HH:mm", zone, language)
    return f"{words} {moment.astimezone(zone):%Z}"
