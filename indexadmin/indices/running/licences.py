"""Granting and ending licences."""

from django import forms

from indexadmin.accounts.models import User
from indexadmin.core.access import ADMINISTRATORS, Role
from indexadmin.core.operations import Operation, narrow
from indexadmin.core.searches import SearchedField
from indexadmin.indices import setup
from indexadmin.indices.models import Index, Licence


class GrantLicence(Operation[None]):
    url_name = "grant-licence"
    route = "licences/new/"
    allowed = ADMINISTRATORS
    section = "licences"
    title = "Grant a licence"
    service = staticmethod(setup.grant_licence)

    licensee = forms.ModelChoiceField(User.objects.none())
    index = SearchedField(Index.objects.filter(parent=None).order_by("name"), help_text="With its baskets.")

    def prepare(self) -> None:
        narrow(self, "licensee", User.objects.with_role(Role.LICENSEE))


class EndLicence(Operation[Licence]):
    url_name = "end-licence"
    route = "licences/<int:pk>/end/"
    allowed = ADMINISTRATORS
    section = "licences"
    model = Licence
    title = "End the licence"
    intro = "From now on they can't read the index or its past files, and get no notices of it."
    service = staticmethod(setup.end_licence)


OPERATIONS = (GrantLicence, EndLicence)
