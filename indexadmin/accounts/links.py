"""The links in invitations and password resets."""

from typing import Any

from allauth.account.utils import user_pk_to_url_str
from django.contrib.auth.tokens import PasswordResetTokenGenerator
from django.urls import reverse

from indexadmin.accounts.models import User


class Keys(PasswordResetTokenGenerator):
    """A key dies with a new password, a sign-in, a new address, and a deactivation."""

    def _make_hash_value(self, user: Any, timestamp: int) -> str:
        return f"{super()._make_hash_value(user, timestamp)} {user.deactivations} {user.is_active}"


def password_link(person: User) -> str:
    keys = {"uidb36": user_pk_to_url_str(person), "key": Keys().make_token(person)}
    return reverse("account_reset_password_from_key", kwargs=keys)
