import django.core.validators
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0002_api_token"),
    ]

    operations = [
        migrations.AddField(
            model_name="authority",
            name="requester_limit",
            field=models.DecimalField(
                blank=True,
                decimal_places=4,
                help_text="Paid without a person on this user's offers in 24 hours. Leave empty for the mailbox's limit.",
                max_digits=16,
                null=True,
                validators=[django.core.validators.MinValueValidator(0)],
            ),
        ),
    ]
