import django.core.validators
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("mailsec", "0001_initial"),
    ]

    operations = [
        migrations.AddField(model_name="watchedfolder", name="check_wanted", field=models.BooleanField(default=False)),
        migrations.AddField(
            model_name="watchedfolder",
            name="checked_at",
            field=models.DateTimeField(blank=True, help_text="When the last round with that check began.", null=True),
        ),
        migrations.AddField(
            model_name="currencylimit",
            name="payee_limit",
            field=models.DecimalField(
                blank=True,
                decimal_places=4,
                help_text="Paid without a person to one payee, or on one address's word, in 30 days. Empty is no limit.",
                max_digits=16,
                null=True,
                validators=[django.core.validators.MinValueValidator(0)],
            ),
        ),
        migrations.AddField(
            model_name="currencylimit",
            name="requester_limit",
            field=models.DecimalField(
                blank=True,
                decimal_places=4,
                help_text="Paid without a person on one user's offers in 24 hours. Empty is no limit.",
                max_digits=16,
                null=True,
                validators=[django.core.validators.MinValueValidator(0)],
            ),
        ),
        # An upgrade must not start delaying payments, so existing mailboxes get other defaults than new ones.
        migrations.AddField(model_name="mailbox", name="duplicate_check", field=models.BooleanField(default=False)),
        migrations.AlterField(
            model_name="mailbox",
            name="duplicate_check",
            field=models.BooleanField(
                default=True, help_text="The same amount to the same payee within 30 days goes to a person."
            ),
        ),
        migrations.AddField(
            model_name="mailbox", name="release_wait_seconds", field=models.PositiveIntegerField(default=0)
        ),
        migrations.AlterField(
            model_name="mailbox",
            name="release_wait_seconds",
            field=models.PositiveIntegerField(
                default=900,
                help_text="Seconds between a proven yes and its automatic release, in which the party or you can stop it.",
                validators=[django.core.validators.MaxValueValidator(1209600)],
                verbose_name="waiting period",
            ),
        ),
        migrations.AddField(
            model_name="mailbox",
            name="releases_paused",
            field=models.BooleanField(
                default=False, help_text="Proven approvals wait until you resume. People can still approve payments."
            ),
        ),
        migrations.AddField(
            model_name="mailbox",
            name="releases_resumed_at",
            field=models.DateTimeField(editable=False, null=True),
        ),
        migrations.AlterField(
            model_name="currencylimit",
            name="dual_control",
            field=models.DecimalField(
                decimal_places=4,
                help_text="Above this, per claim in 30 days, two people approve.",
                max_digits=16,
                verbose_name="dual-control limit",
            ),
        ),
        migrations.AlterField(
            model_name="mailbox",
            name="trusted_receiver",
            field=models.CharField(
                default="exchange",
                help_text='Whose Authentication-Results header to believe: "exchange", or the server id of a gateway. A named receiver\'s header can be forged if mail can reach the mailbox without passing through it.',
                max_length=200,
            ),
        ),
    ]
