"""What a person writes or pastes is stored without a working token, and otherwise as it was."""

import pytest

from claims.services.claims import note_add
from claims.services.messages import message_send
from mailsec.masking import mask_written_text
from mailsec.outbound import Draft, message_compose
from tests.factories import PARTY

TOKEN = "k1.a2b3c4d5e6f7.zyxwvutsrqponmlkjihgfedcba"


@pytest.mark.parametrize("gap", ["", "\n", "\n> ", "=\n"])
def test_no_piece_of_the_signature_survives_wherever_the_line_was_broken(gap):
    for cut in range(len(TOKEN)):
        masked = mask_written_text(f"See {TOKEN[:cut]}{gap}{TOKEN[cut:]}, please")

        assert masked.replace(gap, "") == "See k1.a2b3c4d5e6f7.••••, please"


def test_other_text_is_not_touched():
    text = "Haftpflichtversicherungsag \u2067שלום\u2069 k1. ok"

    assert mask_written_text(text) == text


def test_a_wrapped_token_pasted_into_a_note_or_a_letter_is_not_kept(offer, claim, adjuster):
    token = message_compose(offer.message).reply_to.split("@")[0].split("+")[1]
    pasted = f"They wrote to {token[:25]}\n{token[25:]}"

    note = note_add(claim=claim, text=pasted, actor=adjuster)
    letter = message_send(claim=claim, to=PARTY.email, draft=Draft("Hello", pasted), actor=adjuster).message

    assert note.text == letter.body == f"They wrote to {token[:16]}••••"
