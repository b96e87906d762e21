"""The answer page's one view. Opening it changes nothing and sends nothing."""

import hashlib
import re
from typing import Any

from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils import timezone
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods

from accounts.errors import Conflict, Invalid, Refused
from claims.gate.rules import Standing
from claims.models import ClaimMessage
from mailsec.dates import moment_text
from mailsec.page_answers import Action
from outreach.answers import Visit, answer_give
from outreach.codes import MAX_NAME_LENGTH, code_ask, code_in_hand, last_code
from outreach.links import PageState, link_find, link_reread, offer_of, page_state
from outreach.pages.browsers import Browser, browser_of, came_from_our_page
from outreach.pages.rendering import render_for_anyone, render_page
from outreach.pages.throttling import WINDOW_SECONDS, is_over_limit, network_address
from outreach.pages.wording import words_for

MAX_USER_AGENT_LENGTH = 400


@csrf_exempt  # It has a check of its own: see `outreach.pages.browsers`.
@require_http_methods(["GET", "HEAD", "POST"])
def answer_page(request: HttpRequest, token: str) -> HttpResponse:
    link = link_find(token)
    if is_over_limit(request, link.message.ref if link else ""):
        response = render_for_anyone("too_many", status=429)
        response["Retry-After"] = str(WINDOW_SECONDS)
        return response
    if link is None:
        return render_for_anyone("wrong_link", status=404)
    browser = browser_of(request)
    if request.method != "POST":
        return _page(request, link, browser)
    if not came_from_our_page(request, browser, link.message.ref):
        return _page(request, link, browser, Invalid("no_cookie", "The form is not this browser's."), status=403)
    try:
        _act(request, link, browser)
    except Refused as refusal:
        return _page(request, link_reread(link), browser, refusal)
    return HttpResponseRedirect(request.path, status=303)


def _act(request: HttpRequest, link: ClaimMessage, browser: Browser) -> None:
    form, action = request.POST, request.POST.get("action")
    if action in (Action.ACCEPT, Action.DECLINE):
        code = last_code(link, browser.key)
        if code is None:
            raise Conflict("no_code", "This browser has asked for no code.")
        shown = _shown(link, code.name)
        # The record must say what the visitor saw, and the firm's details or the party's language may have changed.
        if form.get("shown") != _digest(shown):
            raise Conflict("page_changed", "The page has changed since it was shown.")
        agent = "".join(filter(str.isprintable, request.headers.get("user-agent", "")))[:MAX_USER_AGENT_LENGTH]
        visit = Visit(browser.key, network_address(request), agent, shown)
        answer_give(link=link, visit=visit, guess=form.get("code", ""), action=Action(action))
    else:
        # No person sees the field "website", so a program filled it in. It is told only what an empty form is told.
        name = "" if form.get("website") else form.get("name", "")
        code_ask(link=link, browser=browser.key, name=name, address=form.get("address", ""))


def _page(
    request: HttpRequest, link: ClaimMessage, browser: Browser, refusal: Refused | None = None, status: int = 200
) -> HttpResponse:
    state, mailbox = page_state(link), link.claim.mailbox
    values: dict[str, Any] = {"language": link.party.language, "firm": mailbox.name, "phone": mailbox.phone}
    values["dialled"] = re.sub(r"[^+0-9]", "", mailbox.phone) if re.fullmatch(r"[-+0-9 ().]+", mailbox.phone) else ""
    if state != PageState.OPEN:
        return render_page("closed", values | _closed(link, state), status=status)

    last, code = last_code(link, browser.key), code_in_hand(link, browser.key)
    name = last.name if last else ""
    words, problem = words_for(link, name), refusal.code if refusal else ""
    asks_address = problem in ("address_needed", "wrong_address")
    signs = code is not None and not (asks_address or problem == "bad_name")
    if last and not code and problem in ("", "wrong_code", "bad_code", "page_changed"):
        problem = "no_code"
    values |= {
        "words": words,
        "title": words["sign_title" if signs else "ask_title"],
        "terms": _terms(link, words),
        "legal_text": _legal_text(link),
        "error": "" if problem == "address_needed" else words.get(problem, ""),
        "field": refusal.field if refusal and refusal.code == problem != "address_needed" else "",
        "asks_address": asks_address,
        "name": request.POST.get("name", name)[:MAX_NAME_LENGTH],
        "form_token": browser.form_token(link.message.ref),
        "shown": _digest(_shown(link, name)),
    }
    response = render_page("sign" if signs else "ask", values, status=status)
    browser.remember(response)
    return response


def _closed(link: ClaimMessage, state: PageState) -> dict[str, Any]:
    words, payment, mailbox = words_for(link), offer_of(link), link.claim.mailbox
    paragraphs = [words[state]]
    if state == PageState.ACCEPTED:
        if payment.standing == Standing.RELEASED:
            paragraphs.insert(0, words["released"])
        elif payment.release_at and payment.release_at > timezone.now() and not mailbox.releases_paused:
            moment = moment_text(payment.release_at, mailbox.time_zone, link.party.language)
            paragraphs.insert(0, f"{words['release_after']} {moment}.")
        else:
            paragraphs.insert(0, words["release_soon"])
    return {
        "words": words,
        "title": words[f"{state}_title"],
        "is_accepted": state == PageState.ACCEPTED,
        "paragraphs": paragraphs,
        "terms": [] if state == PageState.UNAVAILABLE else _terms(link, words)[:3],
    }


def _terms(link: ClaimMessage, words: dict[str, str]) -> list[tuple[str, str]]:
    return [(words[f"{name}_label"], words[name]) for name in ("amount", "payee", "claim", "deadline")]


def _legal_text(link: ClaimMessage) -> str:
    mailbox = link.claim.mailbox
    return (mailbox.legal_text_es if link.party.language == "es" else "") or mailbox.legal_text


def _shown(link: ClaimMessage, name: str) -> str:
    """What answer/sign.html says about the offer and the signature, line by line, for the evidence."""
    words = words_for(link, name)
    lines = [
        link.claim.mailbox.name,
        words["sign_title"],
        *(f"{label}: {value}" for label, value in _terms(link, words)),
        words["meaning"],
        words["signature"],
        f"[{words['accept']}] [{words['decline']}]",
        _legal_text(link),
    ]
    return "\n".join(filter(None, lines))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
