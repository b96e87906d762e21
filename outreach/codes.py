"""Asking for a code on the answer page, and the limits on that.

A mail scanner can fill in the form and keep its cookie, so it cannot be kept from asking. But it does not know who the
party is. A visitor who gives neither the party's name nor their address gets only a part of each limit, and the rest is
kept for one who does.
"""

import re
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from accounts.errors import Conflict, Invalid
from audit.trail import chain_lock
from claims.matching import address_key, payee_key
from claims.models import ClaimMessage
from mailsec.codes import LIFETIME
from mailsec.masking import MASK
from mailsec.models import OutboundMessage, PageCode
from mailsec.outbound import Draft
from mailsec.validation import clean_text
from outreach.links import PageState, codes_of, link_reread, offer_of, page_state, wrong_guesses
from outreach.mail import automatic_send
from outreach.models import AutomaticMail, Topic
from outreach.wording import body_for, code_subject

GUESSES_A_CODE = 5
CODES_A_DAY = 5
UNRECOGNISED_CODES_A_DAY = 3
UNRECOGNISED_WRONG_GUESSES = 10
MAX_NAME_LENGTH = 200
_NEVER_ARRIVES = (OutboundMessage.State.FAILED, OutboundMessage.State.CANCELLED, OutboundMessage.State.UNDELIVERED)


@transaction.atomic
def code_ask(*, link: ClaimMessage, browser: str, name: str, address: str = "") -> None:
    """Queue a code for this browser, in place of any that it has. Other browsers keep theirs."""
    name = _clean_name(name)
    link = link_lock(link)
    codes, party, payment = codes_of(link), link.party, offer_of(link)
    current = code_in_hand(link, browser)
    if current and current.expires_at is None:  # The button was pressed twice.
        return
    today = codes.filter(message__created_at__gt=timezone.now() - timedelta(days=1))
    if today.count() >= CODES_A_DAY:
        raise Conflict("no_codes_left", "This offer has had all of today's codes.")
    recognised = _is_the_partys(link, name, address) or codes.filter(browser=browser, recognised=True).exists()
    share_used = today.filter(recognised=False).count() >= UNRECOGNISED_CODES_A_DAY or _share_is_guessed(link)
    if share_used and not recognised:
        raise Invalid("wrong_address" if address else "address_needed", "Give the party's address.", field="address")

    draft = Draft(code_subject(party), body_for(Topic.CODE, party, payment))
    mail = automatic_send(topic=Topic.CODE, party=party, thread=link.message, draft=draft, payment=payment)
    assert mail is not None  # noqa: S101  Whatever forbids automatic mail also closes the page.
    codes.filter(browser=browser, used_at=None, voided_at=None).update(voided_at=timezone.now())
    PageCode.objects.create(
        message=mail.link.message, letter=link.message, browser=browser, name=name, recognised=recognised
    )


def link_lock(link: ClaimMessage) -> ClaimMessage:
    """The link, read afresh under its claim's lock, if its offer can still be answered on the page."""
    chain_lock(link.claim.chain)
    link = link_reread(link)
    if page_state(link) != PageState.OPEN:
        raise Conflict("page_closed", "This offer cannot be answered on the page.")
    return link


def last_code(link: ClaimMessage, browser: str) -> PageCode | None:
    return link.message.page_codes.filter(browser=browser).select_related("message").order_by("pk").last()


def code_in_hand(link: ClaimMessage, browser: str) -> PageCode | None:
    """The code that this browser can use, or that is on its way to it."""
    code = last_code(link, browser)
    if code is None or code.is_spent or code.wrong_guesses >= GUESSES_A_CODE or code.message.state in _NEVER_ARRIVES:
        return None
    if code.expires_at is None and _is_stale(code):
        return None
    return code if code.recognised or not _share_is_guessed(link) else None


def code_is_wanted(mail: AutomaticMail) -> bool:
    """Whether its visitor could still be waiting for a code that has not left."""
    code = PageCode.objects.get(pk=mail.pk)
    still_open = page_state(link_reread(code.letter.claim_message)) == PageState.OPEN
    return still_open and not (code.voided_at or _is_stale(code))


def _is_stale(code: PageCode) -> bool:
    return timezone.now() - code.message.created_at > LIFETIME


def _share_is_guessed(link: ClaimMessage) -> bool:
    return wrong_guesses(codes_of(link).filter(recognised=False)) >= UNRECOGNISED_WRONG_GUESSES


def _clean_name(name: str) -> str:
    try:
        name = clean_text(" ".join(name.split()), field="name", limit=MAX_NAME_LENGTH)
    except Invalid:
        name = ""
    if not any(map(str.isalpha, name)):
        raise Invalid("bad_name", "Enter your full name.", field="name")
    # Staff will see the name, and somebody who has the page open twice may type a code here.
    return re.sub(r"\d{6}", MASK, name)


def _is_the_partys(link: ClaimMessage, name: str, address: str) -> bool:
    """Whether it is their address, or has two words of their name or the payee's. That is no proof."""
    if address_key(address.strip()) == address_key(link.party.email):
        return True
    known = filter(None, map(_words, (link.party.name, link.message.payee)))
    return any(len(_words(name) & words) >= min(len(words), 2) for words in known)


def _words(name: str) -> set[str]:
    return set(filter(None, map(payee_key, name.replace("-", " ").split())))
