"""One mailbox on both sides, with the worker's tasks run by hand so that a test decides what happens when."""

from datetime import timedelta
from decimal import Decimal

from django.db.models import F
from django.test import Client
from django.utils import timezone

from accounts.models import Role
from claims.models import Release, Reply
from claims.services.messages import message_send
from mailsec.models import Allowance, InboundMail, Notice
from mailsec.ordering import mail_retry
from mailsec.outbound import Draft
from mailsec.tokens import Terms
from mailsec.transport.fetching import mailbox_fetch
from mailsec.transport.listing import mailbox_list
from mailsec.transport.sending import mailbox_send
from mailsec.transport.subscriptions import client_state, mailbox_subscribe
from tests import factories


class Office:
    def __init__(self, box, mailbox):
        self.box, self.mailbox = box, mailbox
        self.adjuster = factories.user(f"adjuster{mailbox.pk}", Role.ADJUSTER, mailbox)
        self.claim = factories.claim(mailbox, self.adjuster)

    def write(self, body="Here is our offer.", files=(), amount="120.50", **options):
        terms = Terms(Decimal(amount), "USD", "Sample Bakery LLC") if amount else None
        draft = Draft("Settlement offer", body, terms, files=files)
        return message_send(claim=self.claim, to=factories.PARTY.email, draft=draft, actor=self.adjuster, **options)

    def offer(self, **options):
        link = self.write(**options)
        self.send()
        link.message.refresh_from_db()
        return link

    def send(self):
        mailbox_send(mailbox_id=self.mailbox.pk)

    def list(self):
        self.mailbox.folders.update(list_at=timezone.now())
        mailbox_list(mailbox_id=self.mailbox.pk)

    def fetch(self):
        mailbox_fetch(mailbox_id=self.mailbox.pk)

    def subscribe(self):
        mailbox_subscribe(mailbox_id=self.mailbox.pk)

    def receive(self):
        self.list()
        self.fetch()

    def later(self, seconds):
        """As if this much time had passed on our side."""
        back, mailbox = timedelta(seconds=seconds), self.mailbox
        for rows, fields in (
            (mailbox.duties, ["not_before"]),
            (mailbox.messages, ["next_step_at", "submitted_at"]),
            (mailbox.mails, ["next_attempt_at"]),
            (mailbox.folders, ["renew_at"]),
            (Notice.objects.filter(folder__mailbox=mailbox), ["created_at", "due_at"]),
            (Allowance.objects.filter(mailbox=mailbox), ["paused_until"]),
        ):
            rows.update(**{field: F(field) - back for field in fields})

    def work(self, rounds=1, seconds=30):
        for _ in range(rounds):
            self.later(seconds)
            self.send()
            self.receive()
            stored = self.mailbox.mails.filter(state=InboundMail.State.STORED).order_by("pk")
            for mail_id in stored.values_list("pk", flat=True):
                mail_retry(mail_id=mail_id)

    def reply(self, text="APPROVE", style="outlook", to=-1, **options):
        body = {"text": text, "style": style, **options}
        answer = self.box.http.post(f"/sandbox/sent/{self.box.sent()[to]['id']}/reply", json=body)
        return answer.raise_for_status().json()["id"]

    def notify(self, *graph_ids, folder="inbox", **changes):
        """Post what Graph would about these messages."""
        self.mailbox.folders.filter(name=folder, subscription_id="").update(
            subscription_id=f"{self.box.address}{folder}"
        )
        watched = self.mailbox.folders.get(name=folder)
        item = {"subscriptionId": watched.subscription_id, "clientState": client_state(watched), **changes}
        return post([{**item, "resourceData": {"id": graph_id}} for graph_id in graph_ids])

    def replies(self):
        return list(Reply.objects.filter(mailbox=self.mailbox).order_by("pk"))

    def paid(self):
        return Release.objects.filter(payment__claim__mailbox=self.mailbox).count()

    def requests(self, operation):
        return self.box.stats()["requests"].get(operation, 0)

    def drafts(self):
        return self.box.graph("GET", "mailFolders/drafts/messages").json()["value"]


def post(items):
    return Client().post("/webhooks/graph-mail", {"value": items}, content_type="application/json")


def now(message):
    message.refresh_from_db()
    return message.state
