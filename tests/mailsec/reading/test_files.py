import pytest

from mailsec.reading import mail_parse
from mailsec.reading.files import MailFileError, load_mail_file
from tests.mailsec.reading.outlook_files import compound_file, compressed_rtf, properties
from tests.mailsec.reading.samples import codes, gmail, read

EML = gmail("Sí, acepto").as_bytes()
ENVELOPE = b"From sam@client.example Mon Jan  5 10:00:00 2026\n"
SENDER = {"x0C1A": "Sam Sample", "x0C1F": "/O=SAMPLE/CN=SAM", "x5D01": "sam@client.example", "x0037": "Re: Reclamación"}


def msg(extra=None, **streams):
    return compound_file(properties(**SENDER, **streams) | (extra or {}))


@pytest.mark.parametrize(
    "data",
    [
        b"\xef\xbb\xbf" + EML,
        b"\r\n\r\n" + EML,
        EML.decode().encode("utf-16"),
        EML.decode().encode("utf-16-be"),
        EML.decode().encode("utf-32"),
        EML.replace(b"\n", b"\r"),
        EML.replace(b"\n", b"\r\r\n"),
        ENVELOPE + EML,
        b"%d\n%b<plist/>" % (len(EML), EML),
    ],
    ids=range(9),
)
def test_a_mail_reads_the_same_however_it_was_saved(data):
    assert read(load_mail_file(data)) == read(EML)


def test_plain_mime_is_kept_byte_for_byte():
    assert load_mail_file(EML.replace(b"\n", b"\r\n")) == EML.replace(b"\n", b"\r\n")


def test_a_line_that_mbox_escaped_is_typed_text():
    raw = load_mail_file(ENVELOPE + b"From: sam@client.example\n\nApprove\n>From next month on\n")

    assert read(raw).text == "Approve\nFrom next month on"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b" \n", "empty"),
        (b"%PDF-1.7", "a PDF"),
        (b"Approve", "does not start with mail headers"),
        (ENVELOPE + EML + b"\n" + ENVELOPE + EML, "several mails"),
        (EML.decode().encode("utf-16")[:-1], "damaged or cut off"),
        (msg(x1000="Approve")[:700], "damaged or cut off"),
        (msg(x1009=compressed_rtf(rb"{\rtf1 Approve if it is today}")[:30]), "damaged or cut off"),
        (compound_file({"WordDocument": b"sample"}), "not an Outlook message"),
    ],
    ids=range(8),
)
def test_a_file_that_is_not_one_mail_is_refused_with_the_cause(data, cause):
    with pytest.raises(MailFileError, match=cause):
        load_mail_file(data)


def test_an_outlook_message_is_rebuilt_from_its_properties():
    data = msg(
        {
            "__recip_version1.0_#00000000": properties(8, x39FE="claims@tpa.example"),
            "__attach_version1.0_#00000000": properties(8, x3707="reparación.pdf", x3701=b"%PDF"),
        },
        numbers={0x3FDE: 1252},
        x1000="Sí, acepto",
        x1013="<p>Sí, acepto</p>".encode("cp1252"),
    )
    parsed = mail_parse(load_mail_file(data))

    assert (parsed.sender, parsed.subject) == ("sam@client.example", "Re: Reclamación")
    assert parsed.header_values("to") == ["claims@tpa.example"]
    assert [(it.filename, it.content) for it in parsed.attachments] == [("reparación.pdf", b"%PDF")]
    assert read(load_mail_file(data)).intent == "approve"
    assert load_mail_file(data) == load_mail_file(data)


def test_an_outlook_message_keeps_the_headers_that_it_arrived_with():
    headers = "From: other@client.example\r\nContent-Type: application/ms-tnef;\r\n name=a\r\nX-Relay: one\r\n\r\n"
    parsed = mail_parse(load_mail_file(msg(x007D=headers, x1000="Approve")))

    assert (parsed.header_values("from"), parsed.header_values("x-relay")) == (["other@client.example"], ["one"])
    assert (parsed.text, parsed.problems) == ("Approve", ())


@pytest.mark.parametrize(
    ("item_class", "kind"),
    [
        ("IPM.Note", "human"),
        ("IPM.Note.Rules.OofTemplate.Microsoft", "auto_reply"),
        ("REPORT.IPM.Note.NDR", "bounce"),
        ("REPORT.IPM.Note.IPNRN", "report"),
        ("IPM.Schedule.Meeting.Resp.Pos", "report"),
    ],
)
def test_an_outlook_items_class_tells_machines_from_people(item_class, kind):
    assert read(load_mail_file(msg(x001A=item_class, x1000="Accepted"))).kind == kind


def test_a_message_inside_an_outlook_message_stays_an_attachment():
    attachment = properties(8) | {"__substg1.0_3701000D": properties(24, x1000="Approve", **SENDER)}
    raw = load_mail_file(msg({"__attach_version1.0_#00000000": attachment}))

    assert codes(read(raw)) == ["nothing_typed"]
    assert "Approve" in mail_parse(raw).enclosed[0]


@pytest.mark.parametrize(
    ("rtf", "text", "found"),
    [
        (rb"{\rtf1\ansicpg1252{\fonttbl{\f0 Arial;}}{\*\generator x}S\'ed\par S\u237?}", "Sí\nSí", []),
        (rb"{\rtf1\fromhtml1{\*\htmltag64 <p>}\htmlrtf x\htmlrtf0 Approve{\*\htmltag72 </p>}}", "Approve", []),
        (rb"{\rtf1 Approve{\v  if today}}", "Approve", ["hidden_text"]),
        (rb"{\rtf1 Thanks {\strike Approve}}", "Thanks", ["struck_text"]),
    ],
)
def test_a_body_that_is_only_compressed_rtf_is_read(rtf, text, found):
    reading = read(load_mail_file(msg(x1009=compressed_rtf(rtf))))

    assert (reading.text, codes(reading)) == (text, found)
