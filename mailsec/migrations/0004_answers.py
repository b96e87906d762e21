import django.contrib.postgres.fields
import django.core.validators
from django.conf import settings
from django.db import migrations, models

import mailsec.models.mailboxes


class Migration(migrations.Migration):
    dependencies = [
        ("mailsec", "0003_proposals"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="outboundmessage",
            name="restates",
            field=models.BooleanField(
                default=False, help_text="It is about something else, and repeats an open offer."
            ),
        ),
        # An upgrade must not start mailing parties, so existing mailboxes get other defaults than new ones.
        migrations.AddField(model_name="mailbox", name="answer_page", field=models.BooleanField(default=False)),
        migrations.AlterField(
            model_name="mailbox",
            name="answer_page",
            field=models.BooleanField(
                default=mailsec.models.mailboxes.portal_is_https,
                help_text="Offers link to a page where the party can answer with an emailed code.",
            ),
        ),
        migrations.AddField(model_name="mailbox", name="confirmations", field=models.BooleanField(default=False)),
        migrations.AlterField(
            model_name="mailbox",
            name="confirmations",
            field=models.BooleanField(default=True, help_text="Ask the party to confirm a reply that is likely a yes."),
        ),
        migrations.AddField(
            model_name="mailbox",
            name="legal_text",
            field=models.TextField(
                blank=True, help_text="Ends every letter. Adjusters cannot remove it.", max_length=3000
            ),
        ),
        migrations.AddField(
            model_name="mailbox",
            name="legal_text_es",
            field=models.TextField(
                blank=True,
                help_text="If empty, the text above is used.",
                max_length=3000,
                verbose_name="legal text in Spanish",
            ),
        ),
        migrations.AddField(
            model_name="mailbox",
            name="phone",
            field=models.CharField(
                blank=True, help_text="Where a party can check a letter.", max_length=40, verbose_name="phone number"
            ),
        ),
        migrations.AddField(
            model_name="mailbox",
            name="postal_address",
            field=models.TextField(blank=True, max_length=300),
        ),
        migrations.AddField(model_name="mailbox", name="receipts", field=models.BooleanField(default=False)),
        migrations.AlterField(
            model_name="mailbox",
            name="receipts",
            field=models.BooleanField(
                default=True,
                help_text="Tell the party what became of their answer and their offer.",
                verbose_name="receipts and notices",
            ),
        ),
        migrations.AddField(
            model_name="mailbox",
            name="reminder_days",
            field=django.contrib.postgres.fields.ArrayField(models.PositiveSmallIntegerField(), default=list, size=5),
        ),
        migrations.AlterField(
            model_name="mailbox",
            name="reminder_days",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.PositiveSmallIntegerField(validators=[django.core.validators.MinValueValidator(1)]),
                blank=True,
                default=mailsec.models.mailboxes.usual_reminder_days,
                help_text="Send an unanswered offer again after each of these numbers of days, such as 7,21.",
                size=5,
            ),
        ),
        migrations.AddField(
            model_name="mailbox",
            name="time_zone",
            field=models.CharField(
                default="UTC",
                help_text="For the dates in letters.",
                max_length=64,
                validators=[mailsec.models.mailboxes.validate_time_zone],
            ),
        ),
        migrations.AddField(
            model_name="outboundmessage",
            name="first_reply",
            field=models.TextField(blank=True),
        ),
        migrations.AddField(
            model_name="outboundmessage",
            name="kind",
            field=models.CharField(
                choices=[
                    ("letter", "Letter"),
                    ("copy", "Copy"),
                    ("confirmation", "Confirmation"),
                    ("receipt", "Receipt"),
                    ("notice", "Notice"),
                    ("reminder", "Reminder"),
                    ("code", "Code"),
                ],
                default="letter",
                max_length=12,
            ),
        ),
        migrations.AddField(
            model_name="outboundmessage",
            name="language",
            field=models.CharField(choices=[("en", "English"), ("es", "Spanish")], default="en", max_length=2),
        ),
        migrations.AddField(
            model_name="outboundmessage",
            name="learned_signature",
            field=models.TextField(blank=True),
        ),
        migrations.AddField(
            model_name="outboundmessage",
            name="links_to_page",
            field=models.BooleanField(default=False),
        ),
        migrations.AlterField(
            model_name="inboundmail",
            name="source",
            field=models.CharField(
                choices=[("graph", "Graph"), ("relay", "Relay"), ("upload", "Upload"), ("page", "Page")],
                default="graph",
                max_length=8,
            ),
        ),
        migrations.AddIndex(
            model_name="outboundmessage",
            index=models.Index(
                condition=models.Q(("learned_signature", ""), _negated=True),
                fields=["claim_ref"],
                name="outbound_signatures",
            ),
        ),
    ]
