from email import message_from_bytes, policy

from mailsec.mailboxes import mailbox_update
from mailsec.masking import mask_written_text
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
