"""Short ways to put decisions to the committee, and to upset them."""

from indexadmin.market import reference
from indexadmin.market.models import Security
from tests.app.access.furnishing import Api
from tests.app.world import HEAD

LISTED = HEAD + '[selection]\nsource = "members"\n[weighting]\nscheme = "given"\n'


def backdate(world, code, shares):
    """A share count from before January's selection day."""
    world.load("research", "date,security,shares_outstanding", f"2024-01-09,{code},{shares:.0f}")


def reject(world, proposal):
    for member in ("member1", "member2"):
        world.vote(proposal, member, "reject")
    world.work()
    proposal.refresh_from_db()
    return proposal


def amend(world, text, day, *, approve=True, members=("member1", "member2"), who="calculator1"):
    api = Api(world, who)
    api.do("indices/trio/amendments/", text=text, headline="Change", rationale="Why.", effective_on=day)
    amendment = world.proposal("amendment")
    api.do(f"proposals/{amendment.pk}/opening/")
    amendment.refresh_from_db()
    return world.approve(amendment, members) if approve else amendment


def rescind(world, proposal):
    """Gives the rescission, which is open."""
    Api(world, "calculator1").do(f"proposals/{proposal.pk}/rescission/", reason="A mistake.")
    return world.proposal()


def move(world, code, valid_from, **terms):
    kept = {name: getattr(Security.objects.get(code=code), name) for name in reference.LISTING}
    rows = reference.stored_frame("securities", [kept | terms | {"security": code, "date": valid_from}])
    with reference.change():
        reference.store_securities(None, rows, "a test")
    world.beat()
