from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("claims", "0002_brakes"),
        ("mailsec", "0002_brakes"),
        ("reviewqueue", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="callback",
            name="answered",
            field=models.BooleanField(
                default=True, help_text="A call that nobody answered neither confirms nor denies."
            ),
        ),
        migrations.AddField(
            model_name="reviewitem",
            name="urgent",
            field=models.BooleanField(default=False),
        ),
        migrations.AlterField(
            model_name="callback",
            name="spoke_to",
            field=models.CharField(blank=True, max_length=200),
        ),
        migrations.AddIndex(
            model_name="reviewitem",
            index=models.Index(
                condition=models.Q(("decided_at", None), ("urgent", True)), fields=["due_at"], name="review_urgent"
            ),
        ),
    ]
