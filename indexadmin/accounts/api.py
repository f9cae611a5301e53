from typing import Any

from rest_framework import serializers

from indexadmin.accounts.firm import TheFirm
from indexadmin.accounts.models import Token, User
from indexadmin.accounts.views import PEOPLE_READERS
from indexadmin.core.access import SIGNED_IN
from indexadmin.core.api.reads import Detail, Listing
from indexadmin.core.models import Mail


class PersonSerializer(serializers.ModelSerializer[User]):
    class Meta:
        model = User
        fields = ("id", "username", "name", "email", "roles", "is_active", "is_vouched_for", "last_login")


class TokenSerializer(serializers.ModelSerializer[Token]):
    class Meta:
        model = Token
        fields = ("id", "label", "scope", "issued_at", "expires_on", "revoked_at")


class MailSerializer(serializers.ModelSerializer[Mail]):
    about = serializers.CharField()
    status = serializers.CharField(help_text="`delayed` or `set aside`.")

    class Meta:
        model = Mail
        fields = ("id", "to", "about", "status", "fault", "attempts", "tried_at", "retry_at")


class People(Listing):
    roles = PEOPLE_READERS
    serializer_class = PersonSerializer
    filterset_fields = ("username", "is_active")


class OnePerson(Detail):
    roles = PEOPLE_READERS
    serializer_class = PersonSerializer


class TokensOfPerson(Listing):
    roles = PEOPLE_READERS
    serializer_class = TokenSerializer

    def rows(self) -> Any:
        return self.found(User.objects.all(), pk=self.kwargs["pk"]).tokens.all()


class Me(Detail):
    """The person whose token or session this is."""

    roles = SIGNED_IN
    serializer_class = PersonSerializer

    def get_object(self) -> User:
        return self.person


class Tokens(Listing):
    """One's own."""

    roles = SIGNED_IN
    serializer_class = TokenSerializer

    def rows(self) -> Any:
        return self.person.tokens.all()


class UndeliveredMail(Listing):
    """Never with its subject or text."""

    roles = PEOPLE_READERS
    serializer_class = MailSerializer

    def rows(self) -> Any:
        return Mail.objects.undelivered()


READS = {
    "people/": People,
    "people/<int:pk>/": OnePerson,
    "people/<int:pk>/tokens/": TokensOfPerson,
    "firm/": TheFirm,
    "me/": Me,
    "tokens/": Tokens,
    "mail/": UndeliveredMail,
}
