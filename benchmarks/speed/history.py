"""A year of settled claims, copied in SQL from one that went through the product.

Each has its party, offer, payment, mail, verdict, reply and audit row. A tenth of the replies went to review, and the
rest were released. The mail's bytes and the letter's HTML are left out: no list reads them.
"""

from django.db import connection, models

from accounts.models import User
from audit.models import AuditEntry
from benchmarks.speed.report import progress
from claims.models import Reply
from reviewqueue.models import ReviewItem

# Above any id that the product gives out during a run.
FIRST = 10_000_000
_UUID = "md5(n::text)::uuid"
_WORD = "left(md5(n::text), 7)"
_REVIEWED = "n % 10 = 0"


def grow_history(*, paid: Reply, held: ReviewItem, colleague: User, have: int, want: int) -> None:
    """Add claims until there are `want`. One in a hundred waits in the queue, and one in twenty is the adjuster's."""
    at = f"now() - (n - {FIRST + have}) * interval '365 days' / {want - have}"
    waiting = f"n % 10 = 0 AND n < {FIRST + have + (want - have) // 10}"
    owner = f"CASE WHEN n % 20 = 0 THEN {paid.claim.assignee_id} ELSE {colleague.pk} END"
    reference, address = "'CLM-' || n", f"'owner@' || {_WORD} || '.example'"
    titles = "(ARRAY['Hail damage', 'Burst pipe', 'Kitchen fire', 'Stolen tools', 'Broken window'])[1 + n % 5]"
    message, payment = paid.verdict.message, paid.payment

    def copy(row: models.Model, where: str = "true", **columns: str) -> None:
        _copy(row, f"generate_series({FIRST + have}, {FIRST + want - 1}) n WHERE {where}", columns)

    with connection.cursor() as cursor:
        # The rows are consistent by construction, so foreign keys need not be checked one by one.
        cursor.execute("SET session_replication_role = replica; SET maintenance_work_mem = '512MB'")
        copy(paid.claim, id="n", reference=reference, title=titles, created_at=at, assignee_id=owner)
        copy(payment.party, id="n", claim_id="n", name=f"'Sample ' || {_WORD}", email=address)
        copy(
            message,
            id="n",
            ref="lpad(n::text, 12, 'a')",
            claim_ref=reference,
            recipient=address,
            html="''",
            created_at=at,
            internet_message_id="'<' || md5(n::text) || '@tpa.example>'",
            conversation_id="md5(n::text)",
        )
        copy(
            payment,
            id=_UUID,
            claim_id="n",
            party_id="n",
            message_id="n",
            payee_key=_WORD,
            recipient_key=address,
            state=f"CASE WHEN {_REVIEWED} THEN 'open' ELSE 'paid' END",
            created_at=at,
            changed_at=at,
            expires_at=f"{at} + interval '90 days'",
        )
        copy(message.claim_message, message_id="n", claim_id="n", party_id="n", payment_id=_UUID)
        copy(paid.mail, id="n", graph_id="md5(n::text)", sha256="md5(n::text)", sender=address, received_at=at)
        copy(
            paid.verdict,
            id="n",
            mail_id="n",
            message_id="n",
            created_at=at,
            checks="'[]'",
            sender=address,
            internet_message_id="'<' || md5(n::text) || '@sample.example>'",
            confidence="CASE WHEN n % 30 = 0 THEN 'low' ELSE 'high' END",
        )
        copy(
            held.reply,
            id="n",
            mail_id="n",
            verdict_id="n",
            claim_id="n",
            payment_id=_UUID,
            received_at=at,
            outcome=f"CASE WHEN {_REVIEWED} THEN 'review' ELSE 'accepted' END",
            findings=f"CASE WHEN {_REVIEWED} THEN findings ELSE '[]' END",
            waiting=waiting,
            read_at=f"CASE WHEN {waiting} THEN NULL ELSE {at} END",
            reader_id=owner,
        )
        copy(paid.release.event, f"NOT {_REVIEWED}", id=_UUID, body="''", created_at=at, dispatched_at=at)
        copy(paid.release, f"NOT {_REVIEWED}", payment_id=_UUID, reply_id="n", event_id=_UUID, created_at=at)
        copy(
            held,
            _REVIEWED,
            id="n",
            reply_id="n",
            opened_at=at,
            due_at=f"{at} + interval '1 day'",
            decided_at=f"CASE WHEN {waiting} THEN NULL ELSE {at} END",
            state=f"CASE WHEN {waiting} THEN 'open' ELSE 'accepted' END",
            search_text=f"{address} || ' Re: Settlement offer ' || {reference}",
        )
        entry = AuditEntry.objects.filter(chain=paid.claim.chain).earliest("position")
        copy(entry, id="n", chain=f"'claim:{paid.mailbox_id}:' || {reference}", subject_id="n::text", at=at)
        cursor.execute("RESET session_replication_role; CHECKPOINT")


def _copy(row: models.Model, series: str, columns: dict[str, str]) -> None:
    table, names = row._meta.db_table, [field.column for field in row._meta.concrete_fields]
    values = ", ".join(columns.get(name, f'"{name}"') for name in names)
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT indexname, indexdef FROM pg_indexes "
            "WHERE tablename = %s AND indexname NOT IN (SELECT conname FROM pg_constraint)",
            [table],
        )
        indexes = cursor.fetchall()
        for name, _ in indexes:
            cursor.execute(f'DROP INDEX "{name}"')
        sample = f"SELECT * FROM {table} WHERE {row._meta.pk.column} = '{row.pk}'"  # noqa: S608
        listed = ", ".join(f'"{name}"' for name in names)
        cursor.execute(f"INSERT INTO {table} ({listed}) SELECT {values} FROM ({sample}) sample, {series}")  # noqa: S608
        progress(f"{cursor.rowcount:,} rows added to {table}")
        for _, definition in indexes:
            cursor.execute(definition)
        cursor.execute(f"VACUUM ANALYZE {table}")
