"""A sample mailbox with records in memory, and raw mail as Exchange would deliver it there."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from hypothesis import HealthCheck, settings

from mailsec.composing import Letter, Letterhead, compose, letter_html
from mailsec.reading import mail_parse
from mailsec.tokens import Carrier, SignedFields, Terms, sign_token
from mailsec.verdicts import Arrival, Key, Policy, Sent, judge

SEEDED = settings(max_examples=150, derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck)

MAILBOX = "claims-inbound@tpa.example"
DANA = "dana@client.example"
SECRET = bytes(range(32))
SENT_AT = datetime(2026, 12, 18, 9, tzinfo=UTC)
NOW = datetime(2026, 12, 19, 10, tzinfo=UTC)
TERMS = Terms(Decimal("1200.50"), "USD", "Dana Sample")
POLICY = Policy(MAILBOX)

INNER_HOP = (
    "Received: from BN1PR01MB0001.namprd01.prod.outlook.com by BN1PR01MB0002.namprd01.prod.outlook.com\n"
    " with HTTPS; Sat, 19 Dec 2026 10:00:01 +0000\n"
)
ACCEPTED = (
    "Received: from mail.client.example (192.0.2.7) by BN1PEPF0001.mail.protection.outlook.com (192.0.2.8)\n"
    " with Microsoft SMTP Server; Sat, 19 Dec 2026 10:00:00 +0000\n"
)
ANONYMOUS = "X-MS-Exchange-Organization-AuthAs: Anonymous\n"
INTERNAL = "X-MS-Exchange-Organization-AuthAs: Internal\n"


def auth_results(dmarc="pass", domain="client.example", mailfrom=None, prefix=""):
    return (
        f"Authentication-Results: {prefix}spf=pass (sender IP is 192.0.2.7) smtp.mailfrom={mailfrom or domain};"
        f" dkim=pass\n (signature was verified) header.d={domain};dmarc={dmarc} action=none\n"
        f" header.from={domain};compauth=pass reason=100\n"
    )


def delivered(*args, **kwargs):
    return INNER_HOP + auth_results(*args, **kwargs) + ACCEPTED + ANONYMOUS


def token(sent, carrier):
    return str(sign_token(sent.fields, carrier, SECRET))


def plus(tag):
    return f"claims-inbound+{tag}@tpa.example"


def reply_address(sent):
    return plus(token(sent, Carrier.ADDRESS))


def token_id(sent):
    return f"<{token(sent, Carrier.MESSAGE_ID)}@tpa.example>"


def label(sent):
    return f"msg-ref:{token(sent, Carrier.BODY)}"


def altered(text, index=-5):
    return text[:index] + ("a" if text[index] != "a" else "b") + text[index:][1:]


def composed(sent):
    return compose(sent.fields, SECRET, subject=sent.subject, html=stored_html(sent))


def stored_html(sent):
    return letter_html(sent.fields, Letter(sent.body, Letterhead("Sample Claims"), "Alex Adjuster"))


def message(ref, *, minutes=0, claim="CLM-2026-0042", recipient=DANA, terms=TERMS, body=None, kept_id=True):
    fields = SignedFields(1, MAILBOX, ref, recipient, claim, SENT_AT + timedelta(days=90), terms)
    sent = Sent(
        fields,
        SENT_AT + timedelta(minutes=minutes),
        subject=f"Settlement offer, claim {claim}",
        conversation_id=f"conversation-{claim}",
        names=("Dana Sample", "Alex Adjuster", "Sample Claims"),
        body=body or "Dear Dana,\n\nWe have finished looking at the water damage and can settle now.\n\nAlex Adjuster",
    )
    return replace(
        sent,
        html=stored_html(sent),
        internet_message_id=token_id(sent) if kept_id else f"<BN1PR01MB{ref}@BN1.prod.outlook.example>",
    )


OFFER = message("offer2offer2")
FOLLOW_UP = message("followup2345", minutes=60, terms=None, body="Did the plumber's invoice reach you?")
REPLACED_ID = message("replacedid23", minutes=90, kept_id=False)
OTHER_CLAIM = message("otherclaim23", minutes=30, claim="CLM-2026-0099")
NEVER_SENT = message("neversent234")


class MemoryRecords:
    def __init__(self, *messages, keys=None):
        self.sent = messages or (OFFER, FOLLOW_UP, REPLACED_ID, OTHER_CLAIM)
        self.keys = {1: Key(SECRET), 2: Key(b"another sample key")} if keys is None else keys
        self.lookups = []
        self.key_lookups = []

    def messages(self, *, refs, message_ids, conversation_id):
        self.lookups.append(len(refs) + len(message_ids))
        return [
            sent
            for sent in self.sent
            if sent.fields.ref in refs
            or sent.internet_message_id.lower() in message_ids
            or (conversation_id and sent.conversation_id == conversation_id)
        ]

    def key(self, number):
        self.key_lookups.append(number)
        return self.keys.get(number)


def raw_mail(
    body="APPROVE",
    *,
    to=None,
    sender=f"Dana Sample <{DANA}>",
    trace=None,
    headers="",
    subject="Re: Settlement offer",
    content_type="text/plain; charset=utf-8",
):
    """By default an honest approval of `OFFER`, with its token in the address and nowhere else."""
    lines = [
        (delivered() if trace is None else trace).rstrip("\n"),
        f"From: {sender}" if sender is not None else "",
        f"To: {reply_address(OFFER) if to is None else to}",
        f"Subject: {subject}",
        "Date: Sat, 19 Dec 2026 10:00:00 +0000",
        "Message-ID: <reply-1@client.example>",
        headers.rstrip("\n"),
        "MIME-Version: 1.0",
        f"Content-Type: {content_type}",
    ]
    return ("\n".join(filter(None, lines)) + f"\n\n{body}\n").replace("\n", "\r\n").encode()


def multipart(subtype, *parts):
    """`body` and `content_type` for `raw_mail`, from pairs of a part's Content-Type and its text."""
    boundary = f"sample-{subtype.partition(';')[0]}"
    body = "".join(f"--{boundary}\nContent-Type: {content_type}\n\n{text}\n" for content_type, text in parts)
    return {"body": f"{body}--{boundary}--", "content_type": f'multipart/{subtype}; boundary="{boundary}"'}


def verdict(*args, records=None, policy=POLICY, at=NOW, conversation="", envelope="", **kwargs):
    mail = mail_parse(raw_mail(*args, **kwargs))
    return judge(mail, policy=policy, arrival=Arrival(at, conversation, envelope), records=records or MemoryRecords())


def codes(judgement):
    """The verdict's own reasons, without the reader's."""
    return [finding.reason.code for finding in judgement.findings if finding not in judgement.reading.findings]


def evidence(judgement, code):
    return next(check for check in judgement.checks if check.code == code)
