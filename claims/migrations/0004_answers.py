import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("claims", "0003_keys_and_holds"),
    ]

    operations = [
        migrations.AddField(
            model_name="claimmessage",
            name="copy_of",
            field=models.ForeignKey(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="copies",
                to="claims.claimmessage",
            ),
        ),
        migrations.AddField(
            model_name="party",
            name="language",
            field=models.CharField(choices=[("en", "English"), ("es", "Spanish")], default="en", max_length=2),
        ),
        migrations.AddField(
            model_name="party",
            name="represented",
            field=models.BooleanField(
                default=False, help_text="An attorney acts for them. They get no automatic mail."
            ),
        ),
    ]
