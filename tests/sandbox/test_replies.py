from email import message_from_bytes, policy

import pytest

from sandbox.replies import Style, reply_build
from sandbox.switches import Switches
from tests.sandbox.harness import OFFER, PARTY, SAMPLE_TOKEN

REPLY_TO = f"claims+{SAMPLE_TOKEN}@tpa.example"
ORIGINAL = (
    f"From: claims@tpa.example\r\nTo: {PARTY}\r\nSubject: Offer\r\nMessage-ID: <offer@tpa.example>\r\n"
    f"Reply-To: {REPLY_TO}\r\nContent-Type: text/html; charset=utf-8\r\n\r\n{OFFER}"
).encode()


def reply(style, text="APPROVE", **switches):
    raw = reply_build(ORIGINAL, text=text, style=style, switches=Switches(**switches))
    return message_from_bytes(raw, policy=policy.default)


def body(mail, kind):
    return mail.get_body([kind]).get_content()


@pytest.mark.parametrize("style", Style)
def test_every_style_is_well_formed_authenticated_and_new(style):
    mail = reply(style)

    assert not any(part.defects for part in mail.walk())
    assert mail.keys()[:3] == ["Received", "Authentication-Results", "Received"]
    assert mail["X-MS-Exchange-Organization-AuthAs"] == "Anonymous"
    assert mail["Message-ID"] != reply(style)["Message-ID"]


@pytest.mark.parametrize(
    ("style", "quote"), [(Style.OUTLOOK, "_" * 32 + "\r\nFrom: "), (Style.GMAIL, "\r\n> -- Please")]
)
def test_an_honest_reply_brings_back_three_carriers(style, quote):
    mail = reply(style, "Sí <b>")

    assert (mail["From"], mail["To"], mail["In-Reply-To"]) == (PARTY, REPLY_TO, "<offer@tpa.example>")
    assert "dmarc=pass action=none header.from=client.example" in mail["Authentication-Results"]
    assert body(mail, "plain").startswith("Sí <b>\r\n")
    assert quote in body(mail, "plain")
    assert "Sí &lt;b&gt;" in body(mail, "html")
    assert f"msg-ref:{SAMPLE_TOKEN}" in body(mail, "html")


def test_a_mailto_reply_has_only_the_address():
    mail = reply(Style.MAILTO)

    assert (mail["To"], mail["In-Reply-To"], mail.get_content().strip()) == (REPLY_TO, None, "APPROVE")


def test_a_stranger_is_authenticated_as_someone_else():
    mail = reply(Style.STRANGER)

    assert (mail["To"], mail["From"].addresses[0].domain) == (REPLY_TO, "elsewhere.example")
    assert "dmarc=pass action=none header.from=elsewhere.example" in mail["Authentication-Results"]


def test_a_spoofers_own_auth_results_header_is_renamed_unless_switched():
    def passes(**switches):
        return ["dmarc=pass" in each for each in reply(Style.SPOOFED, **switches).get_all("Authentication-Results")]

    assert passes() == [False]
    assert passes(incoming_stamps_renamed=False) == [False, True]
    assert passes(incoming_stamps_renamed=False, own_stamp_topmost=False) == [True, False]


def test_tampering_changes_one_character_of_the_signature():
    mail = reply(Style.TAMPERED)

    assert sum(a != b for a, b in zip(mail["To"], REPLY_TO, strict=True)) == 1
    assert SAMPLE_TOKEN not in body(mail, "html")


def test_machines_say_what_they_are():
    bounce = reply(Style.BOUNCE)

    assert reply(Style.OUT_OF_OFFICE)["Auto-Submitted"] == "auto-replied"
    assert (bounce.get_content_type(), bounce["To"]) == ("multipart/report", "claims@tpa.example")
    assert bounce.get_payload(1).get_payload(1)["Status"] == "5.1.1"
    assert bounce.get_payload(2).get_payload(0)["Message-ID"] == "<offer@tpa.example>"


def test_switches_take_carriers_away():
    mail = reply(Style.OUTLOOK, plus_tag_in_mime=False, comments_survive=False, hidden_elements_survive=False)

    assert mail["To"] == "claims@tpa.example"
    assert body(mail, "html").count("msg-ref") == 1


def test_switches_change_exchanges_headers():
    mail = reply(Style.GMAIL, stamp_names_server=True, hybrid_confers_internal=True)

    assert mail["Authentication-Results"].startswith("mx.microsoft.com 1; spf=pass")
    assert mail["X-MS-Exchange-Organization-AuthAs"] == "Internal"
