import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


def keep_links(apps, schema_editor) -> None:  # noqa: ANN001
    """django-allauth kept the last answer, even one that was refused. Anyone left out here is linked at their next sign-in."""
    for account in apps.get_model("socialaccount", "SocialAccount").objects.filter(user__is_active=True):
        token = account.extra_data.get("id_token") or {}
        about = account.extra_data.get("userinfo") or token
        email = str(about.get("email")).lower()
        if token.get("iss") and email == account.user.email and str(about.get("email_verified")).lower() == "true":
            apps.get_model("accounts", "Identity").objects.create(
                user=account.user, issuer=token["iss"], subject=account.uid, label=email, by_address=True
            )


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0001_initial"),
        ("socialaccount", "0006_alter_socialaccount_extra_data"),
    ]

    operations = [
        migrations.CreateModel(
            name="Identity",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("issuer", models.TextField()),
                ("subject", models.TextField()),
                ("label", models.TextField()),
                ("by_address", models.BooleanField()),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="identities",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("issuer", "subject"), name="one_person_an_identity")],
            },
        ),
        migrations.RunPython(keep_links, migrations.RunPython.noop),
    ]
