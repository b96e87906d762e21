"""Checks on what people and programs hand to a service."""

import re
import unicodedata
from dataclasses import replace

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db import models

from accounts.errors import Invalid
from mailsec.money import MAX_AMOUNT, currencies, minor_units
from mailsec.tokens import Terms

# Control characters, lone surrogates, and the overrides that make text display in another order than it is stored.
_UNSAFE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")


def clean_text(value: str, *, field: str, limit: int, required: bool = True, multiline: bool = False) -> str:
    label = field.rpartition(".")[2].replace("_", " ")
    value = value.replace("\r\n", "\n").replace("\r", "\n").strip()
    if required and not value:
        raise Invalid("required", f"Enter the {label}.", field=field)
    if len(value) > limit:
        raise Invalid("too_long", f"The {label} has {len(value):,} characters; the most is {limit:,}.", field=field)
    if unsafe := _UNSAFE.search(value):
        raise Invalid("bad_character", f"Remove the control character U+{ord(unsafe[0]):04X}.", field=field)
    if not multiline and len(value.splitlines()) > 1:
        raise Invalid("bad_character", f"The {label} must be on one line.", field=field)
    return value


def clean_terms(terms: Terms) -> Terms:
    currency, amount = terms.currency.strip().upper(), terms.amount
    if currency not in currencies():
        raise Invalid("unknown_currency", "Give an ISO 4217 currency code, such as USD.", field="currency")
    if not amount.is_finite() or not 0 < amount <= MAX_AMOUNT:
        raise Invalid("bad_amount", f"The amount must be above zero and at most {MAX_AMOUNT:,}.", field="amount")
    if amount != round(amount, minor_units(currency)):
        raise Invalid("bad_amount", f"{currency} has {minor_units(currency)} decimal places.", field="amount")
    payee = clean_text(unicodedata.normalize("NFC", terms.payee), field="payee", limit=200)
    return replace(terms, currency=currency, payee=payee)


def validate_model(instance: models.Model) -> None:
    """`full_clean`, with its first complaint raised as a refusal."""
    try:
        instance.full_clean()
    except ValidationError as error:
        field, messages = next(iter(error.message_dict.items()))
        raise Invalid("invalid", messages[0], field=None if field == NON_FIELD_ERRORS else field) from error
