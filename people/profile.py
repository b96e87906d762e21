"""What users set for themselves. None of it bears on money or access, so none of it goes in the trail."""

from functools import cache
from zoneinfo import available_timezones

from accounts.errors import Forbidden, Invalid
from accounts.models import User


@cache
def time_zones() -> list[str]:
    return sorted(available_timezones() - {"localtime", "Factory"})


def time_zone_set(*, user: User, time_zone: str) -> User:
    if not user.is_active:
        raise Forbidden("inactive_user", "This account is switched off. Ask an admin.")
    if time_zone not in time_zones():
        raise Invalid("unknown_time_zone", "Choose a time zone such as America/Chicago.", field="time_zone")
    user.time_zone = time_zone
    user.save(update_fields=["time_zone"])
    return user
