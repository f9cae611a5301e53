import pytest
from django.db import DatabaseError

from indexadmin.accounts.firm import set_firm
from indexadmin.accounts.models import Firm
from indexadmin.audit.models import Event
from indexadmin.core.refusals import ForbiddenError
from tests.app.access.furnishing import Api

NAME, DISCLAIMER = "Larch & Lime Indices", "No advice is given.\n\nPast levels <promise> nothing."


def test_an_administrator_sets_the_name_and_disclaimer_and_earlier_wordings_stay(world):
    admin, licensee = Api(world, "admin"), Api(world, "licensee")
    assert licensee.read("firm/") == {"name": "", "disclaimer": ""}
    admin.do("firm/", name="Larch\nIndices")
    for _ in range(2):
        admin.do("firm/", name=NAME, disclaimer=DISCLAIMER)
    assert licensee.read("firm/") == {"name": NAME, "disclaimer": DISCLAIMER}
    assert [one.name for one in Firm.objects.order_by("pk")] == ["Larch Indices", NAME]
    assert Event.objects.filter(action="firm.changed").latest("pk").details["before"]["name"] == "Larch Indices"
    assert "Past levels &lt;promise&gt; nothing." in world.browser("auditor").get("/firm/").text
    with pytest.raises(ForbiddenError):
        set_firm(world.calculator1, "Another")
    with pytest.raises(DatabaseError, match="permanent"):
        Firm.objects.update(name="Another")
