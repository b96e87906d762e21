"""One payment's case as a signed zip."""

import json
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db import transaction
from django.template.loader import render_to_string
from django.utils import timezone

from accounts.models import User
from audit.identity import installation_key
from audit.signatures import fingerprint
from audit.trail import audit_record, chain_lock
from claims.evidence.archive import CASE, build_archive
from claims.evidence.discrepancies import discrepancies
from claims.models import Payment
from mailsec.access import ensure_member
from mailsec.masking import mask_text
from reviewqueue.evidence.case import Case


@transaction.atomic
def evidence_export(*, payment: Payment, actor: User) -> bytes:
    """Records that disagree with the trail are exported all the same, and the page and the verifier say so."""
    ensure_member(actor, payment.claim.mailbox_id)
    chain_lock(payment.claim.chain)
    payment.refresh_from_db()
    case, key = Case(payment, with_originals=actor.may_download_mail), installation_key()
    text = json.dumps(_masked(case.gather()), cls=DjangoJSONEncoder, indent=2, ensure_ascii=False)
    record, files = json.loads(text), {**case.files, CASE: text.encode()}
    about = {
        "payment_id": str(payment.pk),
        "exported_at": timezone.now().isoformat(timespec="seconds"),
        "exported_by": actor.username,
    }
    found = discrepancies(record, files)
    page = {"case": record, "money": payment.money, "discrepancies": found, "key": fingerprint(key.public_key())}
    files["case.html"] = render_to_string("evidence/case.html", page | about).encode()
    originals = [reply["id"] for reply in record["received"] if reply["original"]]
    after = {"payment_id": payment.pk, "original_mail_of": originals, "discrepancies": len(found)}
    audit_record("evidence.exported", chain=payment.claim.chain, actor=actor, subject=payment, after=after)
    return build_archive(files, about=about, key=key)


def _masked(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _masked(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_masked(item) for item in value]
    return mask_text(value) if isinstance(value, str) else value
