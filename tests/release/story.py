"""The claims in a fixture: one for each kind of state that a later version has to open."""

import base64
import email
import email.policy
import re

from sandbox.replies import reply_build
from tests.demo import eventually
from tests.release.installation import MAILBOX, call_back_and_approve, submit, totp_code

IDEMPOTENCY_KEY = "sample-idempotency-key"
FORM = {"filename": "release-form.txt", "content": base64.b64encode(b"A sample release form.\n").decode()}


class Story:
    """Each case is an offer. Its name is that of its letter and, in capitals, the reference of its claim."""

    def __init__(self, installation, passwords):
        self.site, self.passwords = installation, passwords
        self.reviewer = installation.sign_in("reviewer", passwords["reviewer"])
        self.cases, self.letters = {}, {}

    def closed_offers(self):
        self.offer("paid-automatically")
        self.answer("paid-automatically", "Approved, thanks.")
        payment_id = self.cases["paid-automatically"]["payment_id"]
        self.site.orders_to_pay(payment_id)
        self.site.post(f"/payments/{payment_id}/report/", state="paid", detail="Sample transfer 1")

        self.offer("paid-by-reviewer")
        call_back_and_approve(self.reviewer, self.hold("paid-by-reviewer"))

        self.offer("declined")
        self.answer("declined", "DECLINE", "gmail")

        self.offer("withdrawn")
        self.site.post(f"/payments/{self.cases['withdrawn']['payment_id']}/withdraw/", reason="Sent by mistake")

        self.offer("replaced")
        self.send("replacement", self.request("replaced", replaces=self.cases["replaced"]["payment_id"]))

    def doubtful_mail(self):
        self.offer("held")
        self.hold("held")

        self.offer("quarantined")
        self.answer("quarantined", style="tampered")

        self.offer("rejected")
        item = f"/review/{self.hold('rejected')}/"
        submit(self.reviewer, item, f"{item}reject/", ground="suspected_fraud")  # This puts the claim on hold.

        self.offer("challenged", ttl_seconds=3650 * 86_400)  # A longer offer cannot be challenged.
        item = f"/review/{self.hold('challenged')}/"
        submit(self.reviewer, item, f"{item}challenge/")
        [challenge] = self.site.get(f"/reviews/{self.cases['challenged']['review_id']}/")["challenges"]
        self.letters["challenge"] = self.letter(self.site.get(f"/messages/{challenge['message']}/"))

        self.offer("reply-with-file")
        mail = email.message_from_bytes(self.reply("reply-with-file"), policy=email.policy.SMTP)
        mail.add_attachment(bytes(range(256)), "application", "octet-stream", filename="estimate.bin")
        self.site.receive(mail.as_bytes())

        self.offer("uploaded")
        path = f"/claims/{self.cases['uploaded']['claim_id']}/uploads/"
        headers = {"Content-Type": "message/rfc822"}
        self.site.api.post(path, content=self.reply("uploaded"), headers=headers).raise_for_status()

        self.offer("bounced")
        self.answer("bounced", style="bounce")

    def open_offers(self):
        self.offer("old-key")
        self.site.run("keys", "rotate", MAILBOX)
        for name in ("open-outlook", "open-gmail", "open-mailto", "open-to-tamper", "unjudged", "undelivered"):
            self.offer(name)
        self.offer("offer-with-file", attachments=[FORM])
        self.hold("undelivered")
        self.site.post(f"/claims/{self.cases['old-key']['claim_id']}/notes/", text="Called the café: no answer.")

    def repeatable_call(self):
        """An offer that is sent with an Idempotency-Key. Returns the call and its answer."""
        self.claim("repeated")
        body, headers = self.request("repeated"), {"Idempotency-Key": IDEMPOTENCY_KEY}
        return {"headers": headers, "body": body, "answer": self.send("repeated", body, headers)}

    def totp(self, username):
        """Give a user an authenticator. Returns its secret and one recovery code."""
        browser, page = self.site.sign_in(username, self.passwords[username]), "/accounts/2fa/totp/activate/"
        submit(browser, "/accounts/reauthenticate/", password=self.passwords[username])
        # Each visit makes a new secret, so the form is sent without loading the page again.
        text = browser.get(page).text
        secret = re.search(r'class="secret">(\w+)', text)[1]
        csrf = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', text)[1]
        codes = browser.post(page, data={"code": totp_code(secret), "csrfmiddlewaretoken": csrf}).text
        return {"username": username, "secret": secret, "recovery_code": re.search(r"<li>(\d+)</li>", codes)[1]}

    def claim(self, name):
        party = {"name": "Sample Café", "email": f"owner@{name}.example", "phone": "+1 202 555 0100"}
        self.site.post("/claims/", reference=name.upper(), title="Hail damage", assignee="adjuster", parties=[party])

    def request(self, name, **options):
        # Small, and each with its own amount and payee, so that no limit or check for duplicates holds one back.
        number = len(self.cases) + 1
        return {
            "claim": name.upper(),
            "to": f"owner@{name}.example",
            "subject": f"Settlement offer for claim {name.upper()}",
            "body": "Dear Sample Café,\n\nWe have reviewed your claim and can offer the payment below.",
            "payment": {"amount": f"{100 + number}.50", "currency": "USD", "payee": f"Sample Café {number} LLC"},
            **options,
        }

    def offer(self, name, **options):
        self.claim(name)
        self.send(name, self.request(name, **options))

    def send(self, name, body, headers=None):
        message = self.site.api.post("/messages/", json=body, headers=headers).raise_for_status().json()
        payment = message["payment"]
        self.cases[name] = {"claim_id": message["claim_id"], "payment_id": payment["id"], "amount": payment["amount"]}
        self.letters[name] = self.letter(message)
        return message

    def letter(self, message):
        """The message as the party got it."""

        def arrived():
            sent = self.site.sandbox.get("/sent/", params={"to": message["to"]}).json()
            letters = [self.site.sandbox.get(f"/sent/{each['id']}/raw").content for each in sent]
            return next((raw for raw in letters if message["ref"].encode() in raw), None)

        eventually(lambda: self.site.get(f"/messages/{message['ref']}/")["state"] == "sent", "the message to leave")
        return eventually(arrived, "the letter")

    def reply(self, name, text="APPROVE", style="outlook"):
        return reply_build(self.letters[name], text=text, style=style)

    def answer(self, name, text="APPROVE", style="outlook"):
        return self.site.receive(self.reply(name, text, style))

    def hold(self, name):
        """A stranger approves the offer. Returns the id of the review item."""
        reply = self.answer(name, style="stranger")
        self.cases[name]["review_id"] = self.site.get("/reviews/", reply=reply["id"])["results"][0]["id"]
        return self.cases[name]["review_id"]
