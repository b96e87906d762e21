from email import message_from_bytes, policy

from mailsec.mailboxes import mailbox_update
from mailsec.masking import mask_written_text
from tests.pictures import jpeg, png


def test_a_queued_letter_leaves_as_it_was_stored_with_its_logo_inline(office):
    mailbox = office.mailbox
    mailbox.legal_text, mailbox.answer_page = "The first legal text.", True
    mailbox_update(mailbox=mailbox, logo=png(), actor="Test")
    office.box.fault("unavailable", operation="create_draft", count=1)
    message = office.offer().message
    assert (message.state, message.graph_id) == ("queued", "")

    mailbox.legal_text = "The second legal text."
    mailbox_update(mailbox=mailbox, logo=jpeg(), actor="Test")
    office.work(4)

    mail = message_from_bytes(office.box.last_raw(), policy=policy.default)
    html = mail.get_body(["html"]).get_content()
    [logo] = [part for part in mail.walk() if part.get_content_maintype() == "image"]
    assert mask_written_text(html).split() == message.html.split()
    assert "The first legal text." in html
    assert "•" not in html
    assert (logo.get_content(), logo.get_content_disposition()) == (png(), "inline")
    assert f'src="cid:{logo["Content-ID"].strip("<>")}"' in html
