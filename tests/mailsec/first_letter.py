"""An offer as the first release worded and stored it. Replies to these must always pay, so never change it."""

from html import escape

from mailsec.money import money_text


def first_letter(fields, body, name="Sample Claims"):
    token, (local, domain) = f"k{fields.key_number}.{fields.ref}.••••", fields.mailbox.split("@")
    rows = {
        "Amount": money_text(fields.terms.amount, fields.terms.currency),
        "Paid to": fields.terms.payee,
        "Claim": fields.claim,
        "Reply by": f"{fields.expires_at.day} {fields.expires_at:%B %Y, %H:%M} UTC",
    }
    cells = "".join(f"<tr><td>{label}: </td><td>{escape(value)}</td></tr>\n" for label, value in rows.items())
    links = "\n".join(
        f'<a href="mailto:{local}+{token}@{domain}?subject=Re%3A%20Offer&amp;body={word.upper()}">{word} by email</a>'
        for word in ("Approve", "Decline")
    )
    paragraphs = "".join(f"<p>{'Please note: ' * (it == 'APPROVE')}{escape(it)}</p>\n" for it in body.split("\n\n"))
    return (
        '<html><head><meta charset="utf-8"></head><body>\n<div>\n'
        "<p>-- Please write your reply above this line --</p>\n"
        f"{paragraphs}<table>\n{cells}</table>\n"
        "<p>To take this payment, reply with the word APPROVE and nothing else. To turn it down, reply with the word "
        f"DECLINE instead. If you have a question, just ask: a person will read it.</p>\n<p>{links}</p>\n"
        "<p>Please reply from the address that received this message. We never ask for bank details by email, and "
        "nothing in a reply can change where the money goes.</p>\n"
        f"<p>Sent by {name} about claim {fields.claim}.<br>\nmsg-ref:{token}</p>\n<!-- msg-ref:{token} -->\n"
        f'<span data-msg-ref="{token}" style="display:none"></span>\n</div>\n</body></html>'
    )
