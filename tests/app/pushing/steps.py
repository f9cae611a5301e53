from datetime import timedelta

from indexadmin.core import clock
from indexadmin.publication.pushing.models import Attempt, Destination, Dispatch


def add_sftp(admin, server, **changes):
    fields = server.fields | {"licensee": admin.world.licensee.pk, "send_latest": False} | changes
    return Destination.objects.get(pk=admin.do("destinations/sftp/", fields)["id"])


def add_webhook(admin, server, **changes):
    fields = server.fields | {"licensee": admin.world.licensee.pk} | changes
    return Destination.objects.get(pk=admin.do("destinations/webhooks/", fields)["id"])


def tried(admin, destination):
    """What comes of a test."""
    return Attempt.objects.get(dispatch=admin.do(f"destinations/{destination.pk}/test/")["id"]).outcome


def later(world, minutes):
    moment = clock.now() + timedelta(minutes=minutes)
    world.at(moment.date(), moment.hour, moment.minute)
    world.publish()


def announce(world, security="A"):
    """Issues one notice."""
    world.action("2024-01-09", security, "cash_dividend", amount=1)
    world.beat()
    world.publish()


def states():
    return {one.status for one in Dispatch.objects.all()}
