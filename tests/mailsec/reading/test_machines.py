import pytest

from mailsec.reading import mail_parse
from tests.mailsec.reading.samples import SUBJECT, codes, gmail, mail, read

DAEMON = "Mail Delivery System <mailer-daemon@client.example>"
RELAY_MARKS = [
    {"Auto_Submitted": "auto-generated"},
    {"Precedence": "bulk"},
    {"Return_Path": "<>"},
    {"X_MS_Exchange_Generated_Message_Source": "Mailbox Rules Agent"},
]
ALL_MARKS = {name: value for marks in RELAY_MARKS for name, value in marks.items()}


def report(kind, fields, returned=""):
    return (
        f"From: postmaster@client.example\nContent-Type: multipart/report; report-type={kind}; boundary=b\n\n"
        f"--b\n\nApprove\n--b\nContent-Type: message/{kind}\n\n{fields}\n"
        f"--b\nContent-Type: message/rfc822\n\n{returned}\n--b--\n"
    ).encode()


@pytest.mark.parametrize(
    "signs",
    [
        {"subject": f"Automatic reply: {SUBJECT}", "X_Auto_Response_Suppress": "All"},
        {"subject": f"[EXTERNAL] Respuesta automática: {SUBJECT}", "Auto_Submitted": "auto-generated"},
        {"subject": f"Out of Office Re: {SUBJECT}", "Return_Path": "<>"},
        {"Auto_Submitted": "auto-replied", "Precedence": "bulk", "X_Autoreply": "yes"},
        {"Auto_Submitted": "Auto-Replied (rule)"},
        {"X_Apple_Action": "VACATION"},
        {"X_Autorespond": "away"},
        {"Precedence": "auto_reply"},
    ],
)
def test_an_automatic_reply_approves_nothing(signs):
    reading = read(mail("Approve", **signs))

    assert (reading.kind, reading.intent, reading.findings) == ("auto_reply", "other", ())


@pytest.mark.parametrize(
    "message",
    [
        mail("Approve", Auto_Submitted="no"),
        mail("Approve", X_Auto_Response_Suppress="DR, OOF, AutoReply", List_Id="<staff.client.example>"),
        mail("Approve", Disposition_Notification_To="sam@client.example"),
        mail("Back now. Approve", subject=f"Re: Automatic reply: {SUBJECT}"),
        mail("I am out of the office until Monday, but will look then."),
        mail("Your last mail could not be delivered to my colleague.", subject="Fwd: Undeliverable: offer"),
        mail("The parcel was not delivered and I want to claim.", subject="Delivery failed for order 12"),
        mail("The shop quoted 900.", subject="Auto: rear bumper estimate"),
        mail("I am away next week, so call Sam.", subject="Away next week"),
        mail("We have received your letter but not the form.", subject="Request #2 for documents"),
        mail("The pallet was not delivered to the address on the order.", subject="Undelivered goods claim"),
        mail("My last mail came back with 550 5.1.1 user unknown."),
        mail("This is an automatic door that was damaged."),
        mail("Please look at this.", subject="Read: my estimate"),
        mail("Approve", sender="postmaster@client.example", In_Reply_To="<offer@tpa.example>"),
    ],
)
def test_a_person_is_not_taken_for_a_machine(message):
    assert read(message).kind == "human"


@pytest.mark.parametrize(
    ("action", "kind", "failed"),
    [("failed", "bounce", True), ("delayed", "bounce", False), ("relayed", "report", False)],
)
def test_a_delivery_report_says_whether_the_mail_will_arrive(action, kind, failed):
    reading = read(report("delivery-status", f"Final-Recipient: rfc822; sam@client.example\nAction: {action}"))

    assert (reading.kind, reading.delivery_failed, reading.intent) == (kind, failed, "other")


@pytest.mark.parametrize(
    ("subject", "text", "kind"),
    [
        ("Undeliverable: Offer", "Your message did not reach some of the intended recipients.", "bounce"),
        ("Unzustellbar: Offer", "Fehler bei der Nachrichtenzustellung", "bounce"),
        ("Re: Offer", "The user's mailbox is full. 552 5.2.2 Over quota", "bounce"),
        ("Re: Offer", "This is an automated response. We have received your email.", "auto_reply"),
        ("Sam Sample is out of the office.", "I will be out of the office until Monday.", "auto_reply"),
        ("[Auto-Reply] Offer", "Away", "auto_reply"),
        ("Case 123 has been created", "We have received your email.", "auto_reply"),
        ("Accepted: Call", "Sam Sample has accepted this invitation.", "report"),
        ("Notification", '{"notificationType":"Complaint"}', "report"),
    ],
)
def test_a_machine_with_no_telling_header_is_known_by_its_words(subject, text, kind):
    assert read(mail(text, subject=subject)).kind == kind


@pytest.mark.parametrize(
    "signs",
    [
        {"subject": f"Accepted: {SUBJECT}"},
        {"subject": "Read: Offer"},
        {"X_MS_Exchange_Inbox_Rules_Loop": "sam@client.example"},
        {"X_Auto_Response_Suppress": "All"},
        {"List_Id": "<staff.client.example>"},
        {"sender": "Sam Sample <no-reply@client.example>"},
    ],
)
def test_a_yes_that_may_be_a_machines_goes_to_a_person(signs):
    reading = read(mail("Approve", **signs))

    assert (reading.kind, reading.intent, codes(reading)) == ("human", "other", ["possibly_automatic"])


@pytest.mark.parametrize("marks", [*RELAY_MARKS, ALL_MARKS])
@pytest.mark.parametrize(
    "text",
    [
        "Approve",
        "Decline",
        "Yes, as long as the towing is included.",
        "Please hold the payment.",
        "Out of the office this week, so do not pay yet.",
        "This is an automated message.\n\nComment added: that was not me.",
        "Use the new bank account.",
        "> Earlier words\n\nApprove",
    ],
)
def test_an_answer_through_a_ticket_system_is_read_and_never_pays(marks, text):
    reading = read(mail(text, **marks))

    assert (reading.kind, reading.intent, reading.is_routine) == ("human", "other", False)
    assert "possibly_automatic" in codes(reading)


@pytest.mark.parametrize("marks", RELAY_MARKS)
def test_one_mark_files_nobody_but_a_second_sign_does(marks):
    assert read(mail("The estimate follows on Monday.", **marks)).kind == "human"
    assert read(mail("I am out of the office until Monday.", **marks)).kind == "auto_reply"


def test_a_subject_alone_files_nobody():
    reading = read(mail("Approve", subject=f"Out of Office Re: {SUBJECT}"))

    assert (reading.kind, reading.intent) == ("human", "other")


def test_several_marks_file_a_notice_but_not_a_question():
    assert read(mail("Ticket 12 was updated.", **ALL_MARKS)).kind == "auto_reply"
    assert read(mail("Does it cover the fence?", **ALL_MARKS)).kind == "human"


@pytest.mark.parametrize(
    "message",
    [
        mail("Call the office right away.", X_Auto_Response_Suppress="All"),
        mail("The tiles could not be delivered.\n\nEmail: sam@client.example", sender="site-admin@client.example"),
        mail("My tiles could not be delivered.", Return_Path="<>"),
        mail("I paid 450 for tiles that were not delivered.", subject="Delivery failed", Precedence="bulk"),
        mail('Sam would like to recall the message, "Offer".', subject="Recall: Offer", Auto_Submitted="auto-replied"),
    ],
)
def test_everyday_words_beside_a_weak_sign_file_nobody(message):
    assert (read(message).kind, read(message).delivery_failed) == ("human", False)


def test_a_gateways_bounce_needs_no_address():
    reading = read(b"From: Sample Relay\nSubject: Failure notice\n\nThese recipients were skipped: sam@client.example")

    assert (reading.kind, reading.delivery_failed) == ("bounce", True)


def test_a_bounce_explains_itself_and_keeps_the_mail_that_it_returns():
    returned = mail("Sample letter é" * 20, Message_ID="<offer@tpa.example>").as_string()
    raw = report("delivery-status", "Action: failed\nDiagnostic-Code: smtp; 550 5.1.1\n No such user", returned)

    assert read(raw).delivery_detail == "550 5.1.1 No such user"
    assert "<offer@tpa.example>" in mail_parse(raw).enclosed[-1]
    assert "Sample letter é" in mail_parse(raw).enclosed[-1]


@pytest.mark.parametrize(
    ("message", "failed"),
    [
        (mail("Sorry, no mailbox here by that name.", sender=DAEMON), True),
        (mail("Delivery is delayed. The server will keep trying.", sender=DAEMON), False),
        (mail("Sorry.", X_Failed_Recipients="sam@client.example"), True),
        (mail("Sorry.", subject=f"Undeliverable: {SUBJECT}", sender="postmaster@client.example"), True),
        (mail("550 5.1.1 user unknown", sender="no-reply@carrier.example"), True),
    ],
)
def test_a_bounce_in_free_text_is_recognised(message, failed):
    reading = read(message)

    assert (reading.kind, reading.delivery_failed) == ("bounce", failed)


@pytest.mark.parametrize(
    "message",
    [
        report("disposition-notification", "Disposition: manual-action/MDN-sent-manually; displayed"),
        report("feedback-report", "Feedback-Type: abuse"),
        mail("Your message was read on Monday.", subject=f"Read: {SUBJECT}"),
    ],
)
def test_receipts_and_complaints_are_reports(message):
    assert (read(message).kind, read(message).intent) == ("report", "other")


@pytest.mark.parametrize(("method", "kind"), [("REPLY", "report"), ("REQUEST", "human")])
def test_accepting_a_meeting_is_not_accepting_an_offer(method, kind):
    message = gmail("Accepted")
    message.add_alternative(f"BEGIN:VCALENDAR\nMETHOD:{method}\nEND:VCALENDAR", subtype="calendar")

    assert read(message).kind == kind
    assert not mail_parse(message.as_bytes()).attachments[0].harmless
