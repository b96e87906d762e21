import base64
import hashlib
import hmac
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mailsec.tokens import Carrier, SignedFields, Terms, mask_tokens, new_ref, parse_token, sign_token, verify_token
from tests.mailsec.verdicts.samples import SEEDED

SECRET = bytes(range(32))
TERMS = Terms(Decimal("1200.50"), "USD", "Dana Núñez")
EXPIRY = datetime(2027, 1, 1, tzinfo=UTC)
FIELDS = SignedFields(1, "claims-inbound@tpa.example", "a2b3c4d5e6f7", "dana@client.example", "CLM-1", EXPIRY, TERMS)
TOKEN = sign_token(FIELDS, Carrier.ADDRESS, SECRET)

# Mail already sent depends on these. If one changes, the format needs a new letter.
VECTORS = {
    "address": "k1.a2b3c4d5e6f7.rzaos7hv6r44fymtemgsdmsyti",
    "message_id": "k1.a2b3c4d5e6f7.o3ppwbkqotp7rw35fqm434h3pe",
    "body": "k1.a2b3c4d5e6f7.h7fgjzp3syxl3pnim637jwmehm",
    "header": "k1.a2b3c4d5e6f7.t2yspvohaw7xyxwuq732lgsl2y",
    "page": "k1.a2b3c4d5e6f7.3o6k6dbkxwckaxnvqs4anqjjfu",
    "record": "k1.a2b3c4d5e6f7.662vlx6el6jjlnaq35upvvht7y",
}

OTHER_TERMS = st.one_of(
    st.none(),
    st.decimals("0.01", "999999999999", places=3).map(lambda amount: replace(TERMS, amount=amount)),
    st.text().map(lambda currency: replace(TERMS, currency=currency)),
    st.text().map(lambda payee: replace(TERMS, payee=payee)),
)
CHANGES = {
    "key_number": st.integers(1, 9999),
    "mailbox": st.text(),
    "ref": st.text(),
    "recipient": st.text(),
    "claim": st.text(),
    "expires_at": st.none() | st.integers(-(10**8), 10**8).map(lambda seconds: EXPIRY + timedelta(seconds=seconds)),
    "terms": OTHER_TERMS,
}


@pytest.mark.parametrize("carrier", Carrier)
def test_format_is_pinned(carrier):
    assert str(sign_token(FIELDS, carrier, SECRET)) == VECTORS[carrier]


def test_documented_encoding_gives_the_same_token():
    values = ["countersign-token", "k", "address", "1", "claims-inbound@tpa.example", "a2b3c4d5e6f7"]
    values += ["dana@client.example", "CLM-1", "1798761600", "1200.5", "USD", "Dana Núñez"]
    encoded = b"".join(len(value.encode()).to_bytes(4, "big") + value.encode() for value in values)

    mac = base64.b32encode(hmac.new(SECRET, encoded, hashlib.sha256).digest()[:16]).decode().lower().rstrip("=")

    assert VECTORS["address"] == f"k1.a2b3c4d5e6f7.{mac}"


def test_token_is_read_in_any_case():
    assert verify_token(parse_token(str(TOKEN).upper()), FIELDS, Carrier.ADDRESS, SECRET)


@pytest.mark.parametrize("carrier", sorted(set(Carrier) - {Carrier.ADDRESS}))
def test_token_fails_in_another_carrier(carrier):
    assert not verify_token(TOKEN, FIELDS, carrier, SECRET)


def test_token_fails_under_another_key():
    assert not verify_token(TOKEN, FIELDS, Carrier.ADDRESS, SECRET[::-1])


@SEEDED
@given(st.integers(0, 42), st.integers(0, 3), st.text("abcdefghijklmnopqrstuvwxyz0123456789.", max_size=3) | st.text())
def test_any_change_to_a_token_fails(start, length, inserted):
    text = str(TOKEN)[:start] + inserted + str(TOKEN)[start + length :]
    changed = parse_token(text)

    verified = changed is not None and verify_token(changed, FIELDS, Carrier.ADDRESS, SECRET)

    assert verified == (text.isascii() and text.lower() == str(TOKEN))


def test_spare_bits_of_the_last_character_count():
    spellings = [parse_token(str(TOKEN)[:-1] + last) for last in "abcdefghijklmnopqrstuvwxyz234567"]

    assert [token for token in spellings if verify_token(token, FIELDS, Carrier.ADDRESS, SECRET)] == [TOKEN]


@pytest.mark.parametrize("name", SignedFields.__dataclass_fields__)
@SEEDED
@given(data=st.data())
def test_any_change_to_a_signed_field_changes_the_mac(name, data):
    changed = replace(FIELDS, **{name: data.draw(CHANGES[name])})

    assert (sign_token(changed, Carrier.ADDRESS, SECRET).mac == TOKEN.mac) == (changed == FIELDS)


def test_text_cannot_move_from_one_field_to_the_next():
    shifted = replace(FIELDS, recipient=f"{FIELDS.recipient}C", claim=FIELDS.claim[1:])

    assert not verify_token(TOKEN, shifted, Carrier.ADDRESS, SECRET)


def test_values_as_the_database_returns_them_still_verify():
    expiry = EXPIRY.astimezone(timezone(timedelta(hours=-5)))
    stored = replace(FIELDS, expires_at=expiry, terms=replace(TERMS, amount=Decimal("1200.5000")))

    assert verify_token(TOKEN, stored, Carrier.ADDRESS, SECRET)


def test_new_references_are_distinct_and_fit_the_format():
    refs = {new_ref() for _ in range(100)}

    assert len(refs) == 100
    assert all(parse_token(f"k1.{ref}.{TOKEN.mac}") for ref in refs)


@pytest.mark.parametrize(
    "text", [str(TOKEN), str(TOKEN).upper(), str(TOKEN)[:-5], f"x+{TOKEN}@tpa.example", repr(TOKEN)]
)
def test_masking_hides_the_mac_and_keeps_the_reference(text):
    masked = mask_tokens(text).lower()

    assert "k1.a2b3c4d5e6f7.••••" in masked
    assert TOKEN.mac[:4] not in masked
