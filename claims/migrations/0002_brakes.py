import django.contrib.postgres.fields
import django.contrib.postgres.indexes
import django.core.validators
import django.db.models.deletion
import django.utils.timezone
import pgtrigger.compiler
import pgtrigger.migrations
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("claims", "0001_initial"),
        ("mailsec", "0002_brakes"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="party",
            name="earlier_addresses",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.CharField(max_length=254), blank=True, default=list, editable=False, size=None
            ),
        ),
        migrations.AddIndex(
            model_name="party",
            index=django.contrib.postgres.indexes.GinIndex(
                fields=["earlier_addresses"], name="party_by_earlier_address"
            ),
        ),
        migrations.CreateModel(
            name="Dispute",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("created_at", models.DateTimeField(db_index=True, default=django.utils.timezone.now)),
            ],
        ),
        migrations.CreateModel(
            name="KnownPayee",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "name",
                    models.CharField(
                        help_text="Compared without case, accents, punctuation or spacing.", max_length=200
                    ),
                ),
                ("key", models.CharField(editable=False, max_length=200)),
                ("currency", models.CharField(default="USD", max_length=3)),
                (
                    "limit",
                    models.DecimalField(
                        decimal_places=4,
                        help_text="Paid without a person in 30 days, in place of the mailbox's payee limit.",
                        max_digits=16,
                        validators=[django.core.validators.MinValueValidator(0)],
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="OfferHold",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("address", models.CharField(blank=True, help_text="As `address_key` spells it.", max_length=320)),
                (
                    "bank_details",
                    models.BooleanField(help_text="These offers need a call-back, even once the reply is decided."),
                ),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "kept_at",
                    models.DateTimeField(
                        blank=True,
                        help_text="When the reply left the queue, if no person decided it.",
                        null=True,
                    ),
                ),
            ],
        ),
        migrations.AddField(
            model_name="payment",
            name="approval",
            field=models.OneToOneField(
                blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="claims.reply"
            ),
        ),
        migrations.AddField(
            model_name="payment",
            name="payee_key",
            field=models.CharField(blank=True, editable=False, max_length=200),
        ),
        migrations.AddField(
            model_name="payment",
            name="recipient_key",
            field=models.CharField(blank=True, editable=False, max_length=254),
        ),
        migrations.AddField(
            model_name="payment",
            name="release_at",
            field=models.DateTimeField(blank=True, help_text="When the waiting period ends.", null=True),
        ),
        migrations.AddField(
            model_name="payment",
            name="needs_person",
            field=models.BooleanField(
                default=False, help_text="A program reopened its claim, or made it in place of an offer that was held."
            ),
        ),
        migrations.AddField(
            model_name="reply",
            name="urgent",
            field=models.BooleanField(default=False, help_text="It objects to a payment that has been released."),
        ),
        migrations.AlterField(
            model_name="event",
            name="type",
            field=models.CharField(
                choices=[
                    ("message.sent", "Message Sent"),
                    ("message.undelivered", "Message Undelivered"),
                    ("reply.received", "Reply Received"),
                    ("review.opened", "Review Opened"),
                    ("review.overdue", "Review Overdue"),
                    ("review.decided", "Review Decided"),
                    ("payment.released", "Payment Released"),
                    ("payment.declined", "Payment Declined"),
                    ("payment.disputed", "Payment Disputed"),
                    ("audit.checkpoint", "Audit Checkpoint"),
                ],
                max_length=32,
            ),
        ),
        migrations.AlterField(
            model_name="eventendpoint",
            name="event_types",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.CharField(
                    choices=[
                        ("message.sent", "Message Sent"),
                        ("message.undelivered", "Message Undelivered"),
                        ("reply.received", "Reply Received"),
                        ("review.opened", "Review Opened"),
                        ("review.overdue", "Review Overdue"),
                        ("review.decided", "Review Decided"),
                        ("payment.released", "Payment Released"),
                        ("payment.declined", "Payment Declined"),
                        ("payment.disputed", "Payment Disputed"),
                        ("audit.checkpoint", "Audit Checkpoint"),
                    ],
                    max_length=32,
                ),
                blank=True,
                default=list,
                size=None,
            ),
        ),
        migrations.AddIndex(
            model_name="payment",
            index=models.Index(
                condition=models.Q(("release_at__isnull", False)), fields=["release_at"], name="payment_waiting"
            ),
        ),
        migrations.AddIndex(
            model_name="payment",
            index=models.Index(fields=["payee_key", "changed_at"], name="payment_by_payee"),
        ),
        migrations.AddIndex(
            model_name="payment",
            index=models.Index(fields=["recipient_key", "changed_at"], name="payment_by_recipient"),
        ),
        migrations.AddIndex(
            model_name="payment",
            index=models.Index(fields=["requested_by", "changed_at"], name="payment_by_requester"),
        ),
        migrations.AddConstraint(
            model_name="payment",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("approval", None), ("release_at", None)),
                    models.Q(("approval__isnull", False), ("release_at__isnull", False), ("state", "open")),
                    _connector="OR",
                ),
                name="payment_waits_only_open_and_approved",
            ),
        ),
        migrations.AddField(
            model_name="dispute",
            name="event",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.PROTECT, related_name="dispute", to="claims.event"
            ),
        ),
        migrations.AddField(
            model_name="dispute",
            name="payment",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="disputes",
                to="claims.payment",
            ),
        ),
        migrations.AddField(
            model_name="dispute",
            name="reply",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="disputes", to="claims.reply"
            ),
        ),
        migrations.AddField(
            model_name="knownpayee",
            name="mailbox",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="known_payees",
                to="mailsec.mailbox",
            ),
        ),
        migrations.AddField(
            model_name="offerhold",
            name="claim",
            field=models.ForeignKey(
                blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="claims.claim"
            ),
        ),
        migrations.AddField(
            model_name="offerhold",
            name="payment",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="holds",
                to="claims.payment",
            ),
        ),
        migrations.AddField(
            model_name="offerhold",
            name="reply",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="holds", to="claims.reply"
            ),
        ),
        migrations.AddConstraint(
            model_name="dispute",
            constraint=models.UniqueConstraint(fields=("payment", "reply"), name="dispute_once_per_reply"),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="dispute",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="543d66a14a5c604c870a3fe4682092d9c9251d3f",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_3fa12",
                    table="claims_dispute",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="dispute",
            trigger=pgtrigger.compiler.Trigger(
                name="never_truncated",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="\n            IF EXISTS (SELECT FROM accounts_installationsecret) OR EXISTS (SELECT FROM accounts_user) THEN\n                RAISE EXCEPTION 'pgtrigger: Cannot truncate % table', TG_TABLE_NAME;\n            END IF;\n            RETURN NULL;\n        ",
                    hash="66116df838cce30f3b313091dd8abd56f30dbda0",
                    level="STATEMENT",
                    operation="TRUNCATE",
                    pgid="pgtrigger_never_truncated_e9978",
                    table="claims_dispute",
                    when="AFTER",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="knownpayee",
            constraint=models.UniqueConstraint(fields=("mailbox", "key", "currency"), name="known_payee_once"),
        ),
        migrations.AddIndex(
            model_name="offerhold",
            index=models.Index(fields=["address"], name="hold_by_address"),
        ),
    ]
