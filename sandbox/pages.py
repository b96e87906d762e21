"""The pages that a person sees: the party's inbox, and what the payment system has paid."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal, InvalidOperation
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qs, urlencode

from aiohttp import web

from sandbox.journal import Json
from sandbox.mail_control import departure_named
from sandbox.mime_reading import Head, read_content
from sandbox.payments import disputes, payments
from sandbox.refusals import ensure_known
from sandbox.replies import Style
from sandbox.transport import Departure
from sandbox.world import WORLD, World

if TYPE_CHECKING:
    from django.template import Engine

routes = web.RouteTableDef()
routes.static("/static", Path(__file__).parent / "static")

PAGE_SIZE = 30
# Mail needs its inline styles. In exchange it runs nothing, loads nothing, and has an origin of its own.
_MAIL_POLICY = (
    "sandbox allow-top-navigation-by-user-activation; default-src 'none'; style-src 'unsafe-inline'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
)


@dataclass(frozen=True)
class Way:
    """One way for a reply to arrive, and what Countersign should make of it."""

    label: str
    expectation: str
    outcome: str

    @property
    def what_follows(self) -> str:
        return _WHAT_FOLLOWS[self.outcome]


WAYS = {
    Style.OUTLOOK: Way("From Outlook", "Right token, right sender: APPROVE pays.", "proven"),
    Style.GMAIL: Way("From Gmail", "Quoted differently, and APPROVE still pays.", "proven"),
    Style.MAILTO: Way("As a new message", "No quote. The address is enough to pay.", "proven"),
    Style.STRANGER: Way("Forwarded to a stranger", "Wrong sender, so it waits for a person.", "held"),
    Style.SPOOFED: Way("Spoofed", "DMARC fails, so it waits for a person.", "held"),
    Style.TAMPERED: Way("Tampered", "The token is altered. Nobody can pay on it.", "quarantined"),
    Style.OUT_OF_OFFICE: Way("Out of office", "A machine wrote it, so it never pays.", "filed"),
    Style.BOUNCE: Way("Bounced", "No reply. The offer is marked undelivered.", "filed"),
}
_WHAT_FOLLOWS = {
    "proven": (
        "Countersign can prove who sent it. A plain approval of an open offer is paid after the mailbox's waiting "
        "period, if it is within the limits and no other reply is waiting. The demo starts with a period of 10 seconds "
        "(none with --no-limits): reply “Wait” in that time to stop it. Anything doubtful goes to the review queue."
    ),
    "held": "Countersign cannot prove that the party sent it, so it should wait in the review queue, unpaid.",
    "quarantined": "Its token fails the signature check, so Countersign should quarantine it. Nobody can pay on it.",
    "filed": "A machine wrote it, so Countersign should file it on the claim and change no payment.",
}


@routes.get("/")
async def inbox(request: web.Request) -> web.Response:
    world, query = request.app[WORLD], request.query
    search = query.get("q", "").strip()
    found = world.transport.departures()[::-1]
    if search:
        found = [each for each in found if search.lower() in " ".join([each.subject, *each.to]).lower()]
    last_page = max(1, -(-len(found) // PAGE_SIZE))
    page = min(int(query["page"]), last_page) if re.fullmatch(r"[1-9][0-9]{0,8}", query.get("page", "")) else 1
    listed = found[(page - 1) * PAGE_SIZE : page * PAGE_SIZE]
    chosen = world.transport.departure(query["mail"]) if "mail" in query else _most_inviting(world, listed)
    style = query.get("style", "")
    return _page(
        request,
        "inbox.html",
        status=404 if "mail" in query and chosen is None else 200,
        search=search,
        page=page,
        newer=page - 1,
        older=page + 1 if page < last_page else None,
        rows=[_row(world, each) for each in listed],
        mail=chosen and _mail(world, chosen),
        ways=[(each.value, way) for each, way in WAYS.items()],
        style=style if style in WAYS else Style.OUTLOOK.value,
        text=query.get("text", ""),
        just_sent="sent" in query,
    )


@routes.post("/mail/{id}/reply")
async def reply(request: web.Request) -> web.Response:
    departure, form = departure_named(request), await request.post()
    style, text = str(form.get("style")), str(form.get("text", "")).replace("\r\n", "\n")
    ensure_known(style, tuple(Style), "style")
    request.app[WORLD].transport.reply(departure, text=text, style=Style(style))
    raise web.HTTPSeeOther(f"/?mail={departure.id}&sent=1")


@routes.get("/mail/{id}/body")
async def mail_body(request: web.Request) -> web.Response:
    # Imported late, as Django is: only the pages need it, and tests start the sandbox often without opening one.
    import nh3

    departure, portal_url = departure_named(request), request.app[WORLD].options.portal_url

    def link_to_form(tag: str, name: str, value: str) -> str | None:
        if name != "href" or (portal_url and value.startswith(f"{portal_url}/answer/")):
            return value
        if not value.lower().startswith("mailto:"):
            return None
        text = parse_qs(value.partition("?")[2]).get("body", [""])[0]
        return f"/?{urlencode({'mail': departure.id, 'style': Style.MAILTO, 'text': text})}#reply"

    html = nh3.clean(
        read_content(request.app[WORLD].journal.blob_read(departure.raw)).as_html(),
        attributes={"*": {"style"}, "a": {"href"}},
        clean_content_tags={"script", "style", "title"},
        attribute_filter=link_to_form,
        set_tag_attribute_values={"a": {"target": "_top"}},
    )
    response = _page(request, "mail.html", sanitised=html)
    response.headers["Content-Security-Policy"] = _MAIL_POLICY
    return response


@routes.get("/payments/")
async def payments_page(request: web.Request) -> web.Response:
    events: dict[str, Json] = {}
    first_events: dict[str, str] = {}
    totals: dict[str, Decimal] = {}
    # By the first arrival of each, in order.
    disputed: dict[str, Json] = {}
    for dispute in disputes(request.app[WORLD]):
        disputed.setdefault(dispute["event_id"], dispute | {"repeats": -1})["repeats"] += 1
    releases_disputed = {str(dispute["release_event_id"]) for dispute in disputed.values()}
    for payment in payments(request.app[WORLD]):
        event_id, currency, amount = payment["event_id"], str(payment["currency"]), _decimal(payment["amount"])
        if event_id in events:
            events[event_id]["repeats"] += 1
            continue
        totals[currency] = totals.get(currency, Decimal(0)) + (amount or 0)
        events[event_id] = payment | {
            "amount": payment["amount"] if amount is None else f"{amount:,}",
            "when": _when(datetime.fromisoformat(payment["received_at"]).timestamp()),
            "repeats": 0,
            "disputed": event_id in releases_disputed,
            "paid_twice": first_events.setdefault(str(payment["payment_id"]), event_id) != event_id,
        }
    return _page(
        request,
        "payments.html",
        count=len(events),
        rows=list(events.values())[:-201:-1],
        totals=[f"{currency} {total:,}" for currency, total in sorted(totals.items())],
        disputes=[_dispute_row(each, events) for each in list(disputed.values())[:-201:-1]],
    )


def _dispute_row(dispute: Json, releases: dict[str, Json]) -> Json:
    release = releases.get(str(dispute["release_event_id"]))
    return dispute | {
        "release": release,
        "came_first": release is not None and dispute["received_at"] < release["received_at"],
        "when": _when(datetime.fromisoformat(dispute["received_at"]).timestamp()),
    }


def _most_inviting(world: World, listed: list[Departure]) -> Departure | None:
    """The newest mail that nobody has answered, so that a first reply has something to decide."""
    return min(listed, key=lambda each: bool(world.transport.replies.get(each.id)), default=None)


def _row(world: World, departure: Departure) -> Json:
    return {
        "id": departure.id,
        "to": ", ".join(departure.to),
        "subject": departure.subject or "(no subject)",
        "when": _when(departure.left_at),
        "answered": bool(world.transport.replies.get(departure.id)),
    }


def _mail(world: World, departure: Departure) -> Json:
    raw = world.journal.blob_read(departure.raw)
    replies = [
        {"way": WAYS[each["style"]], "text": each["text"], "when": _when(each["at"])}
        for each in reversed(world.transport.replies.get(departure.id, []))
    ]
    portal_url, content = world.options.portal_url, read_content(raw)
    link = re.search(rf"{re.escape(portal_url)}/answer/[\w.]+/", content.as_html()) if portal_url else None
    return _row(world, departure) | {
        "answer_page": link[0] if link else "",
        "sender": departure.mailbox,
        "reply_to": Head(raw).text("reply-to"),
        "attachments": [each.name for each in content.attachments],
        "replies": replies,
    }


def _when(moment: float) -> str:
    shown = datetime.fromtimestamp(moment, UTC)
    return f"{shown.day} {shown:%b, %H:%M} UTC"


def _decimal(amount: object) -> Decimal | None:
    try:
        number = Decimal(str(amount))
    except InvalidOperation:
        return None
    return number if number.is_finite() and abs(number.adjusted()) < 30 else None


@cache
def _engine() -> "Engine":
    from django.template import Engine

    return Engine(dirs=[str(Path(__file__).parent / "templates")])


def _page(request: web.Request, template: str, *, status: int = 200, **values: Any) -> web.Response:
    from django.template import Context

    values |= {"portal_url": request.app[WORLD].options.portal_url, "path": request.path}
    # Numbers go in as text, because Django would consult its settings to format them and there are none.
    shown = _numbers_as_text(values)
    html = _engine().get_template(template).render(Context(shown, use_l10n=False, use_tz=False))
    return web.Response(body=html.encode(errors="replace"), status=status, content_type="text/html", charset="utf-8")


def _numbers_as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _numbers_as_text(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_numbers_as_text(each) for each in value]
    return (str(value) if value else "") if type(value) in (int, float) else value
