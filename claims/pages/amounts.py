"""Amounts as people type them. Pure. Whatever could be read as two different sums is refused, never guessed."""

import re
import unicodedata
from contextlib import suppress
from decimal import Decimal
from functools import cache

from babel import Locale, UnknownLocaleError
from babel.numbers import get_currency_symbol, get_group_symbol

from accounts.errors import Invalid
from mailsec.money import minor_units

_TYPED = re.compile(r"(?P<before>[^0-9]*?) ?(?P<number>[.,]?[0-9](?:[0-9.,' ]*[0-9])?) ?(?P<after>[^0-9]*)")
# Digits grouped in threes, or as in India: 1,20,000.
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?P<mark>[.,' ])(?:(?:[0-9]{3}(?P=mark))*|(?:[0-9]{2},)+)[0-9]{3}")
_EITHER = re.compile(r"([1-9][0-9]{0,2})([.,])([0-9]{3})")
_MAX_LENGTH = 40


def parse_amount(typed: str, currency: str) -> Decimal:
    # Only spaces are normalised: NFKC would also turn "1²" into 12.
    text = " ".join(typed.replace("’", "'").split())
    match = _TYPED.fullmatch(text) if len(text) <= _MAX_LENGTH else None
    if match is None:
        raise _unreadable(currency)
    if any(sign in text for sign in "-−–()"):
        raise _refusal("The amount must be above zero.")
    for mark in (*match["before"].split(), *match["after"].split()):
        _check_mark(mark, currency)
    whole, fraction = _split(match["number"], currency)
    if not (re.fullmatch("[0-9]*", whole) or _GROUPED.fullmatch(whole)) or not re.fullmatch("[0-9]*", fraction):
        raise _unreadable(currency)
    places = minor_units(currency)
    if len(fraction) > places and fraction != "00":
        raise _refusal(f"{currency} has {places or 'no'} decimal places.")
    amount = Decimal(f"{re.sub('[^0-9]', '', whole) or 0}.{fraction or 0}")
    if not amount:
        raise _refusal("The amount must be above zero.")
    return amount


def _split(number: str, currency: str) -> tuple[str, str]:
    """The parts before and after the decimal mark."""
    if either := _EITHER.fullmatch(number):
        head, mark, tail = either.groups()
        places = minor_units(currency)
        if places == 0 or (places == 2 and mark == "," and get_group_symbol(_home(currency)) == ","):
            return number, ""
        if places > 2 and mark == ".":
            return head, tail
        raise _refusal(
            f"“{number}” could mean {head}{tail} or {Decimal(f'{head}.{tail}').normalize():f}. "
            f"Leave out the thousands mark, or add the decimals: {head},{tail}.{'0' * places}."
        )
    mark = max(".,", key=number.rfind)
    if number.count(mark) != 1:
        return number, ""
    whole, _, fraction = number.partition(mark)
    return whole, fraction


def _check_mark(mark: str, currency: str) -> None:
    symbols = {get_currency_symbol(currency, locale) for locale in ("en", "en_001", _home(currency))}
    if mark.upper() in {currency, *(symbol.upper() for symbol in symbols)}:
        return
    if re.fullmatch("[A-Z]{3}", mark) or any(unicodedata.category(character) == "Sc" for character in mark):
        raise _refusal(f"The amount is marked “{mark}”, but the currency is {currency}. Change one of them.")
    raise _unreadable(currency)


@cache
def _home(currency: str) -> Locale:
    """The locale of a currency's country, whose code is the first two letters of the currency's."""
    with suppress(UnknownLocaleError, ValueError):
        locale = Locale.parse(f"und_{currency[:2]}")
        if locale.territory == currency[:2]:
            return locale
    # No country is known. French groups digits with spaces, so neither a comma nor a dot is assumed to mark thousands.
    return Locale("fr")


def _unreadable(currency: str) -> Invalid:
    return _refusal(f"Enter the amount in figures, such as {1200.5:,.{minor_units(currency)}f}.")


def _refusal(message: str) -> Invalid:
    return Invalid("bad_amount", message, field="amount")
