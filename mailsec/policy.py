"""A mailbox's policy as settings: their names, how each is written, and which way loosens it.

A setting is a field of the mailbox, such as `duplicate_check`, or of one currency's limits, such as `payee_limit.USD`.
The admin's form and `countersign mailboxes` are both made from the fields and the tables below.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, TypeAlias, cast

from django import forms
from django.core.exceptions import ValidationError
from django.db import models

from accounts.errors import Invalid
from mailsec.models import CurrencyLimit, Mailbox
from mailsec.money import currencies
from mailsec.verdicts.types import EXCHANGE

# Given the old value and a different new one: could more be paid, or on less proof?
Loosens: TypeAlias = Callable[[Any, Any], bool]


def _never(old: Any, new: Any) -> bool:
    return False


def _when_on(old: Any, new: Any) -> bool:
    return bool(new)


def _when_off(old: Any, new: Any) -> bool:
    return not new


def _when_lower(old: Any, new: Any) -> bool:
    return bool(new < old)


def _when_higher(old: Any, new: Any) -> bool:
    """None is no limit."""
    return new is None or (old is not None and new > old)


def _when_a_line_is_new(old: str, new: str) -> bool:
    return bool(set(new.splitlines()) - set(old.splitlines()))


@dataclass(frozen=True, slots=True)
class Setting:
    section: str | None  # Of the admin's form. None for a setting that has buttons or a page of its own.
    loosens: Loosens


SETTINGS = {
    "name": Setting("Mailbox", _never),
    "is_active": Setting("Mailbox", _when_on),  # Nothing is released while it is off.
    "release_wait_seconds": Setting("Payments", _when_lower),
    "releases_paused": Setting(None, _when_off),
    "duplicate_check": Setting("Payments", _when_off),
    "cool_off_days": Setting("Payments", _when_lower),
    "allow_self_approval": Setting("Payments", _when_on),
    "review_deadline_hours": Setting("Payments", _never),
    # The first and the last add a way to be paid with no reviewer. A receipt is the party's chance to say "not me".
    "confirmations": Setting("Automatic mail", _when_on),
    "receipts": Setting("Automatic mail", _when_off),
    "reminder_days": Setting("Automatic mail", _never),
    "answer_page": Setting("Automatic mail", _when_on),
    "phone": Setting(None, _never),
    "postal_address": Setting(None, _never),
    "time_zone": Setting(None, _never),
    "legal_text": Setting(None, _never),
    "legal_text_es": Setting(None, _never),
    # Whoever runs the reply domain gets the parties' tokens, and can keep their objections from us.
    "address_form": Setting("Replies", lambda old, new: new == Mailbox.AddressForm.DOMAIN),
    "reply_domain": Setting("Replies", _when_on),
    "trusted_receiver": Setting("Replies", lambda old, new: new != EXCHANGE),
    "trust_best_guess": Setting("Replies", _when_on),
    "banners": Setting("Replies", _when_a_line_is_new),  # The reader skips a banner's text.
    "key_rotation_days": Setting("Tokens", _when_higher),
    "token_lifetime_days": Setting("Tokens", _when_higher),
}
LIMITS = ("automatic", "dual_control", "payee_limit", "requester_limit")
PAUSED = "releases_paused"


def settings_of(mailbox: Mailbox, limits: Iterable[CurrencyLimit] | None = None) -> dict[str, Any]:
    rows = mailbox.limits.order_by("currency") if limits is None else limits
    own = {name: getattr(mailbox, name) for name in SETTINGS}
    return own | {f"{name}.{row.currency}": getattr(row, name) for row in rows for name in LIMITS}


def limits_in(settings: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Each currency with its limits. One that has neither of the two required limits has been removed."""
    named = sorted({name.partition(".")[2] for name in settings} - {""})
    rows = {currency: {name: settings.get(f"{name}.{currency}") for name in LIMITS} for currency in named}
    return {currency: row for currency, row in rows.items() if (row["automatic"], row["dual_control"]) != (None, None)}


def loosens(name: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    """Whether the setting's change, from the `old` policy to the `new`, is a grant of power."""
    currency = name.partition(".")[2]
    if not currency:
        return SETTINGS[name].loosens(old[name], new[name])
    if name not in old or name not in new:  # A currency with no limits is never automatic and takes two people.
        return name in new
    return _when_higher(old[name], new[name])


def read_settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """Check the names, and turn each value, or its text, into the field's own type."""
    read: dict[str, Any] = {}
    for given, value in values.items():
        name = _clean_name(given)
        if name in read:
            raise Invalid("setting_twice", f"{name} is given twice.")
        try:
            read[name] = read_value(_field(name), as_text(value))
        except ValidationError as error:
            raise Invalid("bad_setting", f"{name}: {error.messages[0]}", field=name) from None
    return read


def read_value(field: "models.Field[Any, Any]", text: str) -> Any:
    """Empty text means none."""
    text = text.strip()
    if isinstance(field, models.BooleanField):  # Django's form field would take any word but "false" for a yes.
        if text.lower() not in ("true", "false"):
            raise ValidationError("Give true or false.")
        return text.lower() == "true"
    if field.choices and text not in (choices := [str(choice) for choice, _ in field.flatchoices]):
        raise ValidationError(f"Give {' or '.join(choices)}.")
    if not text and isinstance(field, models.IntegerField) and not field.null:
        text = "0"
    value = cast(forms.Field, field.formfield(required=False)).clean(text)
    field.run_validators(value)
    return value


def as_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return ",".join(map(as_text, value))
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    return "" if value is None else str(value)


def label_of(name: str) -> str:
    """As the admin's form has it, in lower case."""
    currency = name.partition(".")[2]
    return f"{_field(name).verbose_name} in {currency}" if currency else str(_field(name).verbose_name)


def _field(name: str) -> "models.Field[Any, Any]":
    own, _, currency = name.partition(".")
    return cast("models.Field[Any, Any]", (CurrencyLimit if currency else Mailbox)._meta.get_field(own))


def _clean_name(name: str) -> str:
    if name in SETTINGS:
        return name
    own, _, currency = name.partition(".")
    if own not in LIMITS:
        near = get_close_matches(name, [*SETTINGS, *(f"{limit}.USD" for limit in LIMITS)], n=1)
        hint = f"Did you mean {near[0]}?" if near else "`countersign mailboxes show` lists them."
        raise Invalid("no_such_setting", f"There is no setting {name!r} to change. {hint}")
    if not (currency := currency.strip().upper()):
        raise Invalid("no_such_setting", f"{own} needs a currency, as in {own}.USD.")
    if currency not in currencies():
        raise Invalid("unknown_currency", f"{currency!r} is not an ISO 4217 currency code, such as USD.")
    return f"{own}.{currency}"
