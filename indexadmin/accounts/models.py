from datetime import date
from typing import ClassVar

import pgtrigger
from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import ASCIIUsernameValidator
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models.functions import Lower
from django.urls import reverse
from django.utils.crypto import salted_hmac

from indexadmin.core import clock
from indexadmin.core.access import Role
from indexadmin.core.records import fixed, never_deleted, permanent


class People(BaseUserManager["User"]):
    def with_role(self, *roles: str) -> models.QuerySet["User"]:
        return self.filter(is_active=True, roles__overlap=list(roles))


class User(AbstractBaseUser):
    """There is no superuser: what a person may do follows from their roles and committee seats alone."""

    username = models.CharField(max_length=150, unique=True, validators=[ASCIIUsernameValidator()])
    name = models.CharField(max_length=200)
    email = models.EmailField(blank=True)
    roles = ArrayField(models.CharField(max_length=20, choices=Role))
    is_active = models.BooleanField(default=True)
    deactivations = models.PositiveIntegerField(default=0)
    # Not where one administrator alone made the account or gave a way into it, and so may be the one who holds it.
    is_vouched_for = models.BooleanField(default=True, db_default=True)

    objects: ClassVar[People] = People()
    USERNAME_FIELD = "username"
    EMAIL_FIELD = "email"
    acting_until: date | None = None  # the last day of the token that they came with

    class Meta:
        ordering = ["name"]
        triggers = [pgtrigger.Protect(name="never_deleted", operation=pgtrigger.Delete), fixed("username")]
        constraints = [
            models.UniqueConstraint(Lower("username"), name="one_person_a_name"),
            models.UniqueConstraint(Lower("email"), condition=~models.Q(email=""), name="one_person_an_address"),
        ]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("person", args=[self.pk])

    def get_session_auth_hash(self) -> str:
        # Sessions from before a deactivation stay dead, even if the person comes back.
        return salted_hmac("session", f"{self.password} {self.deactivations}", algorithm="sha256").hexdigest()

    @property
    def role_names(self) -> str:
        return ", ".join(Role(role).label for role in self.roles)


class Identity(models.Model):
    """A person's account at the single sign-on provider."""

    user = models.ForeignKey(User, models.PROTECT, related_name="identities")
    issuer = models.TextField()
    subject = models.TextField()
    label = models.TextField()
    by_address = models.BooleanField()  # or else by the person themselves

    class Meta:
        constraints = [models.UniqueConstraint(fields=["issuer", "subject"], name="one_person_an_identity")]

    def __str__(self) -> str:
        return f"{self.label} at {self.issuer}"


class Token(models.Model):
    """Only a hash is kept, so the database gives no token away."""

    class Scope(models.TextChoices):
        API = "api", "The API"
        FEEDS = "feeds", "Calendar and notice feeds only"

    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    label = models.CharField(max_length=200)
    scope = models.CharField(max_length=10, choices=Scope, default=Scope.API)
    digest = models.CharField(max_length=64, unique=True)
    issued_at = models.DateTimeField(default=clock.now)
    expires_on = models.DateField(null=True)  # its last day
    revoked_at = models.DateTimeField(null=True)

    class Meta:
        triggers = [
            *never_deleted(),
            fixed("user_id", "scope", "digest", "issued_at"),
            fixed("revoked_at", when="OLD.revoked_at IS NOT NULL", name="ends_once"),
        ]

    def __str__(self) -> str:
        return self.label

    def get_absolute_url(self) -> str:
        return reverse("account")

    @property
    def status(self) -> str:
        has_expired = self.expires_on and self.expires_on < clock.today()
        return "revoked" if self.revoked_at else "expired" if has_expired else "active"


class Firm(models.Model):
    """One wording of the firm's name and disclaimer. The latest is in force."""

    name = models.CharField(max_length=200)
    disclaimer = models.TextField(blank=True)
    in_files = models.BooleanField(default=True, db_default=True)  # whether daily files have the further columns
    set_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    set_at = models.DateTimeField(default=clock.now)

    class Meta:
        triggers = permanent()

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("firm")

    @classmethod
    def current(cls) -> "Firm | None":
        return cls.objects.order_by("pk").last()

    @property
    def wording(self) -> dict[str, object]:
        return {"name": self.name, "disclaimer": self.disclaimer, "in_files": self.in_files}
