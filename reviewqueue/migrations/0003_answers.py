from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("reviewqueue", "0002_brakes"),
    ]

    operations = [
        migrations.AddField(
            model_name="reviewitem",
            name="awaited_until",
            field=models.DateTimeField(
                blank=True,
                help_text="The party has been asked to confirm. Until then, no reviewer need look.",
                null=True,
            ),
        ),
        migrations.AlterField(
            model_name="reviewitem",
            name="state",
            field=models.CharField(
                choices=[
                    ("open", "Open"),
                    ("second_approval", "Awaiting second approval"),
                    ("quarantined", "Quarantined"),
                    ("approved", "Approved"),
                    ("accepted", "Accepted as correspondence"),
                    ("declined", "Recorded as a decline"),
                    ("rejected", "Rejected"),
                    ("settled", "Settled by the party"),
                ],
                max_length=16,
            ),
        ),
    ]
