import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("claims", "0004_answers"),
        ("reviewqueue", "0003_answers"),
    ]

    operations = [
        migrations.CreateModel(
            name="AwaitedItem",
            fields=[
                (
                    "item",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="awaited",
                        serialize=False,
                        to="reviewqueue.reviewitem",
                    ),
                ),
                (
                    "payment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="awaited_items", to="claims.payment"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="AutomaticMail",
            fields=[
                (
                    "link",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="automatic",
                        serialize=False,
                        to="claims.claimmessage",
                    ),
                ),
                (
                    "topic",
                    models.CharField(
                        choices=[
                            ("confirm", "Asked to confirm"),
                            ("accepted", "Receipt for a yes"),
                            ("declined", "Receipt for a no"),
                            ("queued", "Notice that a person will read their mail"),
                            ("paid", "Notice of payment"),
                            ("withdrawn", "Notice that the offer was withdrawn"),
                            ("replaced", "Notice that the offer was replaced"),
                            ("ended", "Notice that the offer had ended"),
                            ("reminder", "Reminder"),
                            ("code", "Code for the answer page"),
                        ],
                        max_length=12,
                    ),
                ),
                ("address", models.CharField(help_text="As `address_key` spells it.", max_length=254)),
                ("created_at", models.DateTimeField(default=django.utils.timezone.now)),
                (
                    "payment",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="automatic_mails",
                        to="claims.payment",
                    ),
                ),
                (
                    "reply",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="automatic_mails",
                        to="claims.reply",
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["address", "created_at"], name="automatic_by_address")],
            },
        ),
    ]
