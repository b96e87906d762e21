from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from accounts.errors import Invalid
from claims.pages.amounts import parse_amount
from mailsec.money import amount_text, currencies, minor_units, money_text


@pytest.mark.parametrize(
    ("typed", "currency", "amount"),
    [
        ("$1,200.50", "USD", "1200.50"),
        ("1.200,50", "USD", "1200.50"),
        ("1.200,50 €", "EUR", "1200.50"),
        (" usd 1200 ", "USD", "1200"),
        ("US$ 12.5", "USD", "12.50"),
        ("$1,200 USD", "USD", "1200"),
        ("$1,200", "CAD", "1200"),
        ("£1,200", "GBP", "1200"),
        ("1\u202f200,50", "EUR", "1200.50"),
        ("CHF 1’200.50", "CHF", "1200.50"),
        ("1,20,000", "INR", "120000"),
        ("1.200.000", "EUR", "1200000"),
        ("12,50", "EUR", "12.50"),
        (".50", "USD", "0.50"),
        ("¥1.200", "JPY", "1200"),
        ("1.234", "KWD", "1.234"),
    ],
)
def test_amounts_are_read_as_typed(typed, currency, amount):
    assert parse_amount(typed, currency) == Decimal(amount)


@pytest.mark.parametrize(
    ("typed", "currency", "reason"),
    [
        ("1.200", "USD", "could mean 1200 or 1.2"),
        ("1.200", "EUR", "could mean"),
        ("1,200", "EUR", "could mean"),
        ("1,200", "BRL", "could mean"),
        ("1,234", "KWD", "could mean"),
        ("€100", "USD", "marked “€”, but the currency is USD"),
        ("$100", "EUR", "marked “$”"),
        ("CA$100", "USD", "marked “CA$”"),
        ("100 EUR", "USD", "marked “EUR”"),
        ("50¢", "USD", "marked “¢”"),
        ("1200.505", "USD", "2 decimal places"),
        ("0.125", "USD", "2 decimal places"),
        ("12.50", "JPY", "no decimal places"),
        *((typed, "USD", "above zero") for typed in ("-5", "(5.00)", "5-", "0", "0.00")),
        *((typed, "USD", "in figures") for typed in ("", "ten", "1e3", "NaN", "5k", "1²", "1,2,3", "12,00.50")),
        *((typed, "USD", "in figures") for typed in ("12 50", "1,200 50", "1.200.50", "1,200,50", "9" * 50, "١٢")),
    ],
)
def test_what_is_doubtful_is_refused_with_the_reason(typed, currency, reason):
    with pytest.raises(Invalid) as refusal:
        parse_amount(typed, currency)
    assert reason in refusal.value.message
    assert refusal.value.field == "amount"


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.integers(1, 10**12), st.sampled_from(sorted(currencies())))
def test_what_the_portal_prints_reads_back(units, currency):
    amount = Decimal(units).scaleb(-minor_units(currency))
    assert parse_amount(money_text(amount, currency), currency) == amount
    assert parse_amount(amount_text(amount, currency), currency) == amount
