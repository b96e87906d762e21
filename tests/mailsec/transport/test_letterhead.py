from email import message_from_bytes, policy

from mailsec.mailboxes import mailbox_update
from mailsec.masking import mask_written_text
from sandbox.replies import reply_build
from tests import factories
from tests.mailsec.first_letter import first_letter
from tests.pictures import jpeg, png


def test_a_queued_letter_leaves_as_it_was_stored_with_its_logo_inline(office):
    mailbox = office.mailbox
    changes = {"legal_text": "The first legal text.", "answer_page": True}
    mailbox_update(mailbox=mailbox, changes=changes, logo=png(), actor="Test")
    office.box.fault("unavailable", operation="create_draft", count=1)
    message = office.offer().message
    assert (message.state, message.graph_id) == ("queued", "")

    mailbox_update(mailbox=mailbox, changes={"legal_text": "The second legal text."}, logo=jpeg(), actor="Test")
    office.work(4)

    mail = message_from_bytes(office.box.last_raw(), policy=policy.default)
    html = mail.get_body(["html"]).get_content()
    [logo] = [part for part in mail.walk() if part.get_content_maintype() == "image"]
    assert mask_written_text(html).split() == message.html.split()
    assert "The first legal text." in html
    assert "•" not in html
    assert (logo.get_content(), logo.get_content_disposition()) == (png(), "inline")
    assert f'src="cid:{logo["Content-ID"].strip("<>")}"' in html


def test_a_letter_queued_by_the_first_release_leaves_as_it_was_worded_and_pays(office):
    office.box.fault("unavailable", operation="create_draft", count=1)
    offer = office.offer()
    message = offer.message
    message.html = first_letter(message.signed_fields(), message.body)
    message.save(update_fields=["html"])
    office.work(4)

    sent = office.box.last_raw()
    assert "Approve by email" in message_from_bytes(sent, policy=policy.default).get_body(["html"]).get_content()
    for style in ("mailto", "outlook"):
        reply = factories.receive(office.mailbox, reply_build(sent, text="APPROVE", style=style))
        assert (reply.verdict.confidence, reply.verdict.intent) == ("high", "approve")
    assert factories.state_of(offer) == "released"
