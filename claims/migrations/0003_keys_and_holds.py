"""Makes earlier payments count towards totals, and earlier replies hold offers as new ones do."""

from itertools import islice
from typing import Any

from django.db import migrations
from django.db.models import OuterRef, Q, Subquery

from claims.matching import address_key, payee_key

BATCH = 1000


def add_keys(apps: Any, schema_editor: Any) -> None:
    payments = apps.get_model("claims", "Payment")
    messages = apps.get_model("claims", "ClaimMessage").objects.filter(payment=OuterRef("pk")).order_by("-pk")
    rows = payments.objects.annotate(to=Subquery(messages.values("message__recipient")[:1])).only("payee").iterator()
    while batch := list(islice(rows, BATCH)):
        for payment in batch:
            payment.payee_key, payment.recipient_key = payee_key(payment.payee), address_key(payment.to or "")
        payments.objects.bulk_update(batch, ["payee_key", "recipient_key"])


def add_holds(apps: Any, schema_editor: Any) -> None:
    holds = apps.get_model("claims", "OfferHold")
    replies = apps.get_model("claims", "Reply").objects.filter(Q(waiting=True) | Q(verdict__mentions_bank_details=True))
    for reply in replies.select_related("verdict__message").iterator():
        verdict, targets = reply.verdict, []
        if reply.payment_id:
            targets.append({"payment_id": reply.payment_id})
        if verdict.intent != "approve" or any(not file["harmless"] for file in verdict.attachments):
            forged = any(finding["code"] == "dmarc_failed" for finding in verdict.findings)
            addresses = {"" if forged else verdict.sender, verdict.message.recipient if verdict.message else ""}
            targets += [{"address": address_key(each), "claim_id": reply.claim_id} for each in addresses if each]
        common = {"reply": reply, "bank_details": verdict.mentions_bank_details, "created_at": verdict.created_at}
        holds.objects.bulk_create(holds(**common, **target) for target in targets)


class Migration(migrations.Migration):
    dependencies = [("claims", "0002_brakes")]

    operations = [
        migrations.RunPython(add_keys, migrations.RunPython.noop),
        migrations.RunPython(add_holds, migrations.RunPython.noop),
    ]
