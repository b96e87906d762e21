"""Checks that call Microsoft 365: whether the credential works now, and what survives a real round trip."""

import re
import secrets
from collections.abc import Iterator
from dataclasses import dataclass

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction
from django.db.models import Q

from accounts.errors import Invalid
from accounts.models import User
from audit.trail import COMMAND_LINE, audit_record
from mailsec.graph.errors import GraphError
from mailsec.health import HealthCheck
from mailsec.intake import mail_bytes
from mailsec.models import Mailbox, OutboundMessage, Verdict, WatchedFolder
from mailsec.outbound import Draft, message_build, message_compose, message_queue
from mailsec.reading import mail_parse
from mailsec.reading.types import Kind
from mailsec.records import policy_for
from mailsec.tokens import Carrier, sign_token
from mailsec.transport.jobs import client_for, mailbox_prepare
from mailsec.transport.limits import Wait
from mailsec.verdicts.carriers import collect_sightings
from mailsec.verdicts.types import Arrival, Confidence

PROBE_USER = "countersign-doctor"
_LIFETIME_SECONDS = 86_400
_BODY = (
    "This is a test of the claims mailbox. No claim or payment is involved.\n\n"
    "Please use your mail program's Reply button, type a few words, and leave the quoted text as it is."
)


@dataclass(frozen=True, slots=True)
class Observation:
    """One undocumented behaviour of Microsoft 365, as seen in this tenant. `switch` is its name in the sandbox."""

    what: str
    holds: bool
    switch: str = ""


def credential_check(mailbox: Mailbox) -> HealthCheck:
    mailbox_prepare(mailbox.pk)
    try:
        client_for(mailbox).folder_id(WatchedFolder.Name.INBOX)
    except GraphError as error:
        return HealthCheck("Live call", False, error.problem, error.remedy)
    except Wait as wait:
        return HealthCheck("Live call", False, wait.reason, f"Run this again in {wait.seconds:.0f} s.")
    return HealthCheck("Live call", True, "Signed in and opened the Inbox just now.")


@transaction.atomic
def probe_send(*, mailbox: Mailbox, to: str) -> OutboundMessage:
    """Queue a message with every carrier, and no claim or payment. It goes the way that all mail goes."""
    to = to.strip().lower()
    try:
        validate_email(to)
    except ValidationError:
        raise Invalid("bad_address", f"{to!r} is not an email address.", field="to") from None
    if to == mailbox.address:
        raise Invalid("own_address", "Send the probe to an address outside the claims mailbox.", field="to")
    code = f"PROBE-{secrets.token_hex(4).upper()}"
    draft = Draft(f"Round-trip test {code}", _BODY, ttl_seconds=_LIFETIME_SECONDS)
    message = message_build(
        mailbox=mailbox, claim_ref=code, recipient=to, recipient_name=to[:200], draft=draft, actor=_author()
    )
    message_queue(message=message)
    return message


def probe_answer(probe: OutboundMessage) -> Verdict | None:
    """A person's reply. It is also looked for by subject, since the point is that no carrier may have survived."""
    verdicts = Verdict.objects.filter(mail__mailbox=probe.mailbox, created_at__gte=probe.created_at, kind=Kind.HUMAN)
    return verdicts.filter(Q(message=probe) | Q(subject__contains=probe.claim_ref)).order_by("pk").first()


def probe_observations(probe: OutboundMessage, verdict: Verdict) -> Iterator[Observation]:
    mail, letter = mail_parse(mail_bytes(verdict.mail)), message_compose(probe)
    seen = collect_sightings(mail, policy_for(verdict.mail), Arrival(verdict.mail.received_at))
    fields, secret = probe.signed_fields(), probe.key.secret()
    parents = {parent.text for parent in seen.in_reply_to}
    token = re.escape(str(sign_token(fields, Carrier.BODY, secret)))
    html = mail.html or ""
    visible = re.sub(r"<!--.*?-->|<[^<>]*>", "", html[:1_000_000], flags=re.S) + (mail.text or "")

    def found(pattern: str, text: str) -> bool:
        return re.search(pattern, text, re.I) is not None

    address_token = sign_token(fields, Carrier.ADDRESS, secret)
    yield Observation("The token came back in the reply address", address_token in seen.addressed, "plus_tag_in_mime")
    yield Observation(
        "The token came back in In-Reply-To", letter.message_id.lower() in parents, "message_id_survives_transport"
    )
    yield Observation("In-Reply-To names the Message-ID that we stored", probe.internet_message_id.lower() in parents)
    yield Observation("The token came back in the visible msg-ref line", found(f"msg-ref:{token}", visible))
    yield Observation("The token came back in the comment", found(rf"<!--\s*msg-ref:{token}", html), "comments_survive")
    yield Observation(
        "The token came back in the hidden element",
        found(rf"data-msg-ref=.?{token}", html),
        "data_attributes_survive, hidden_elements_survive",
    )
    yield Observation("The reply is in the same conversation", verdict.mail.conversation_id == probe.conversation_id)
    auth_results = next(iter(mail.header_values("authentication-results")), "")
    yield Observation(
        "Authentication-Results names its server", found(r"^\s*mx\.microsoft\.com", auth_results), "stamp_names_server"
    )
    internal = "internal" in (
        value.strip().lower() for value in mail.header_values("x-ms-exchange-organization-authas")
    )
    yield Observation("Exchange marked the reply as internal", internal, "hybrid_confers_internal")


def probe_check(verdict: Verdict) -> HealthCheck:
    """Whether a reply like this one could release a payment."""
    if verdict.confidence != Confidence.HIGH:
        failed = "; ".join(
            f"{each['label']}: {each['observed']}" for each in verdict.checks if each["result"] != "pass"
        )
        remedy = "Replies like this one will wait for a person. docs/reference/doctor.md lists the usual causes."
        return HealthCheck("Round trip", False, f"Confidence {verdict.confidence}. {failed}"[:600], remedy)
    if verdict.mail.from_junk:
        remedy = "Replies from Junk wait for a person. Review the mailbox's anti-spam policy."
        return HealthCheck("Round trip", False, "The reply was proven, but went to Junk.", remedy)
    return HealthCheck("Round trip", True, "The reply was proven, with confidence high.")


def _author() -> User:
    """The author of probe messages. This user can neither sign in nor hold a token, and belongs to no mailbox."""
    if user := User.objects.filter(username=PROBE_USER).first():
        return user
    user = User.objects.create_user(PROBE_USER, name="Countersign doctor", is_active=False, is_service=True)
    audit_record("user.created", chain=user.chain, actor=COMMAND_LINE, subject=user, after={"username": PROBE_USER})
    return user
