"""The whole way of a payment, with each point that Microsoft leaves open settled one way and then the other."""

from dataclasses import asdict

import pytest

from sandbox.switches import Switches
from tests.mailsec.transport.office import now

DEFAULTS = asdict(Switches())
OPPOSITES = {name: not value for name, value in DEFAULTS.items()}
SETTINGS = {
    "defaults": {},
    **{name: {name: value} for name, value in OPPOSITES.items()},
    "forged header on top": {"own_stamp_topmost": False, "incoming_stamps_renamed": False},
    "all": OPPOSITES,
    "all but hybrid": OPPOSITES | {"hybrid_confers_internal": False},
}


@pytest.mark.parametrize("switches", SETTINGS.values(), ids=SETTINGS)
def test_honest_replies_pay_once_and_others_never(office, endpoint, switches):
    box = office.box
    box.switch(**switches)
    office.subscribe()
    box.fault("gateway_timeout", operation="send", after=True, count=1)
    box.fault("throttled", operation="create_draft", count=1)
    box.fault("forbidden", operation="delta", count=1)
    first = office.write()
    office.work(3)
    links = [first, *(office.offer(follows=first) for _ in range(4))]

    assert [now(link.message) for link in links] == ["sent"] * 5
    assert [link.message.internet_message_id for link in links] == [each["internet_message_id"] for each in box.sent()]
    assert len({each["conversation_id"] for each in box.sent()}) == 1

    box.act("move_message", id=office.reply(style="outlook", to=0), folder="archive")
    office.work()
    box.act("expire_delta_links")
    for number, style in enumerate(("gmail", "stranger", "spoofed", "tampered"), start=1):
        office.reply(style=style, to=number)
    office.work(2)

    for link in links:
        link.payment.refresh_from_db()
    assert len(office.replies()) == 5
    # Outside mail that is marked as internal contradicts itself, so all of it waits for a person.
    honest = "open" if switches.get("hybrid_confers_internal") else "released"
    assert [link.payment.state for link in links] == [honest, honest, "open", "open", "open"]
    assert sum(reply.waiting for reply in office.replies()) == 5 - office.paid()
