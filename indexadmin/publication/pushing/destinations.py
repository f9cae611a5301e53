"""What administrators do about destinations and their deliveries."""

import re
from dataclasses import replace
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

from indexadmin.accounts.models import User
from indexadmin.audit.log import record
from indexadmin.core import clock, mail
from indexadmin.core.access import ADMINISTRATORS, Role, has_role, require
from indexadmin.core.queue import enqueue
from indexadmin.core.refusals import ConflictError, RefusalError
from indexadmin.core.transactions import change
from indexadmin.indices.models import Index
from indexadmin.publication.pushing import dispatching, keys, network, webhooks
from indexadmin.publication.pushing.models import PORTS, Destination, Dispatch, Link
from indexadmin.publication.pushing.vault import Secrets

Kind, State = Destination.Kind, Destination.State
LATE_AFTER = 15
_HOST = re.compile(r"(?:[a-z0-9_-]{1,63}\.)*[a-z0-9_-]{1,63}\.?")
_ON_RECORD = ("address", "host_keys", "public_key", "late_after")


def check_may_manage(actor: User, destination: Destination) -> None:
    require(actor, ADMINISTRATORS)
    if destination.state == State.ENDED:
        raise ConflictError("This destination has been ended.")


def _locked(actor: User, destination: Destination) -> Destination:
    destination = Destination.objects.select_for_update(no_key=True).get(pk=destination.pk)
    check_may_manage(actor, destination)
    return destination


def _host(text: str, is_encrypted: bool = True) -> str:
    """A name is checked each time that it is looked up."""
    try:
        address = str(ip_address(text.strip("[]")))
    except ValueError:
        if _HOST.fullmatch(text.lower()):
            return text.lower()
        raise RefusalError(
            "The host must be a name such as files.example.com, or an IP address, and no more."
        ) from None
    if obstacle := network.obstacle(address, is_encrypted):
        raise RefusalError(obstacle)
    return address


def _new(actor: User, licensee: User, kind: str) -> Destination:
    require(actor, ADMINISTRATORS)
    if not has_role(licensee, frozenset({Role.LICENSEE})):
        raise RefusalError(f"{licensee} is not a licensee.")
    return Destination(licensee=licensee, kind=kind)


@change()
def add_sftp(actor: User, licensee: User, send_latest: bool = True, **server: Any) -> Destination:
    destination = _set_sftp(actor, _new(actor, licensee, Kind.SFTP), **server)
    if send_latest:
        for index in Index.objects.published_to(licensee):
            dispatching.offer_latest(index, Destination.objects.filter(pk=destination.pk))
    return destination


@change()
def change_sftp(actor: User, destination: Destination, **server: Any) -> Destination:
    return _set_sftp(actor, _locked(actor, destination), **server)


def _set_sftp(
    actor: User,
    destination: Destination,
    host: str,
    username: str,
    host_keys: str,
    port: int | None = None,
    folder: str = "",
    password: str = "",
    new_key: bool = False,
    late_after: int | None = None,
) -> Destination:
    if not (username + folder).isprintable():
        raise RefusalError("The user name and the folder must each be one line of text.")
    if password and new_key:
        raise RefusalError("Give a password or ask for a new key, not both.")
    before, secrets = _wording(destination), Secrets.unlocked(destination.secrets)
    server = (_host(host), port or PORTS["sftp"], "\n".join(map(str, keys.pins(host_keys))))
    if password:
        secrets, destination.public_key = Secrets(password=password), ""
    elif new_key or not destination.pk:
        private, destination.public_key = keys.new_pair()
        secrets = Secrets(private_key=private)
    elif secrets is None:
        raise RefusalError("Its secrets were stored under another secret key. Enter the password, or make a new key.")
    elif secrets.password and server != (destination.host, destination.port, destination.host_keys):
        # Or an administrator could learn it, by naming a server of their own.
        raise RefusalError("Enter the password again: the stored one goes only to the server that it was given for.")
    destination.host, destination.port, destination.host_keys = server
    destination.scheme, destination.username, destination.folder = "sftp", username, folder.removeprefix("~/")
    return _save(actor, destination, secrets, late_after, before)


@change()
def add_webhook(actor: User, licensee: User, **hook: Any) -> Destination:
    return _set_webhook(actor, _new(actor, licensee, Kind.WEBHOOK), **hook)


@change()
def change_webhook(actor: User, destination: Destination, **hook: Any) -> Destination:
    return _set_webhook(actor, _locked(actor, destination), **hook)


def _set_webhook(
    actor: User, destination: Destination, url: str = "", secret: str = "", late_after: int | None = None
) -> Destination:
    before, secrets = _wording(destination), Secrets.unlocked(destination.secrets)
    if secrets is None and not (url and secret):
        raise RefusalError("Enter both the address and the signing secret: none that can be read is stored.")
    secrets = secrets or Secrets()
    if secret:
        webhooks.key_of(secret)
        secrets = replace(secrets, signing_key=secret)
    if url:
        destination.scheme, destination.host, destination.port, target = _parts(url)
        secrets = replace(secrets, target=target)
    return _save(actor, destination, secrets, late_after, before)


def _parts(url: str) -> tuple[str, str, int, str]:
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        raise RefusalError("The address has a host or a port that can't be read.") from None
    if parts.scheme not in ("https", "http") or not parts.hostname or not re.fullmatch(r"[!-~]+", url):
        raise RefusalError("The address must begin with https:// and a host, and be in ASCII with no spaces.")
    if "@" in parts.netloc:
        raise RefusalError("The address can't hold a user name or a password. The signature shows who sends.")
    target = (parts.path or "/") + f"?{parts.query}" * bool(parts.query)
    return parts.scheme, _host(parts.hostname, parts.scheme == "https"), port or PORTS[parts.scheme], target


def _wording(destination: Destination) -> dict[str, object]:
    return {name: getattr(destination, name) for name in _ON_RECORD if destination.pk and getattr(destination, name)}


def _save(
    actor: User, destination: Destination, secrets: Secrets, late_after: int | None, before: dict[str, object]
) -> Destination:
    is_new_secret = secrets != Secrets.unlocked(destination.secrets)
    if is_new_secret:
        destination.secrets = secrets.locked()
    destination.late_after = late_after or destination.late_after or LATE_AFTER
    destination.save()
    Link.objects.get_or_create(destination=destination)
    if (after := _wording(destination)) != before or is_new_secret:
        done = "Changed" if before else "Added"
        details: dict[str, Any] = {"before": before, "after": after, "new_secrets": is_new_secret}
        record(
            "destination.set", actor, f"{done} the destination of {destination}", destination=destination.pk, **details
        )
        # The licensee is the one who can tell that it isn't theirs.
        body = f"{actor} has {done.lower()} a destination of yours: {destination.address}"
        key = f"destination {destination.pk} {clock.now().isoformat()}"
        mail.notify([destination.licensee], key, "Where your deliveries go", body, destination.get_absolute_url())
        _try_now(destination)
    return destination


def _try_now(destination: Destination) -> None:
    Link.objects.filter(pk=destination.pk).update(retry_at=None)
    destination.dispatches.waiting().exclude(retry_at=None).update(retry_at=None)
    enqueue("publication.queue_dispatches")


@change()
def send_test(actor: User, destination: Destination) -> Dispatch:
    destination = _locked(actor, destination)
    dispatching.add([test := Dispatch(destination=destination)])
    record("destination.tested", actor, f"Asked for a test of {destination}", destination=destination.pk)
    return test


def check_may_pause(actor: User, destination: Destination) -> None:
    check_may_manage(actor, destination)
    if destination.is_held:
        raise ConflictError("It is paused already.")


@change()
def pause(actor: User, destination: Destination) -> Destination:
    check_may_pause(actor, destination := _locked(actor, destination))
    return _move(actor, destination, State.PAUSED, "Paused")


def check_may_resume(actor: User, destination: Destination) -> None:
    check_may_manage(actor, destination)
    if not destination.is_held:
        raise ConflictError("It isn't paused.")


@change()
def resume(actor: User, destination: Destination, skip_waiting: bool = False) -> Destination:
    check_may_resume(actor, destination := _locked(actor, destination))
    Link.objects.filter(pk=destination.pk).update(is_restored=False)
    _move(actor, destination, State.ACTIVE, "Resumed", skip_waiting)
    _try_now(destination)
    return destination


@change()
def end(actor: User, destination: Destination) -> Destination:
    return _move(actor, _locked(actor, destination), State.ENDED, "Ended", cancel=True)


def _move(actor: User, destination: Destination, state: str, done: str, cancel: bool = False) -> Destination:
    destination.state = state
    if state == State.ENDED:
        destination.secrets = ""
    destination.save()
    why = f"Cancelled by {actor}, who {done.lower()} the destination."
    count = dispatching.close(destination.dispatches.all(), Dispatch.State.CANCELLED, why) if cancel else 0
    record("destination.set", actor, f"{done} deliveries to {destination}", destination=destination.pk, cancelled=count)
    return destination


def check_may_send_again(actor: User, dispatch: Dispatch) -> None:
    check_may_manage(actor, dispatch.destination)
    if dispatch.is_test:
        raise ConflictError("Test the destination instead.")
    if not dispatching.may_have(dispatch):
        raise ConflictError(f"{dispatch.destination.licensee} no longer holds a licence for that index.")


@change()
def send_again(actor: User, dispatch: Dispatch) -> Dispatch:
    """A new delivery, which may replace a file of the same name. One that is still owed gives way to it."""
    dispatch.destination = destination = _locked(actor, dispatch.destination)
    check_may_send_again(actor, dispatch)
    again = Dispatch.to(destination, file=dispatch.file, notice=dispatch.notice, repeats=dispatch)
    Link.objects.filter(pk=destination.pk).update(retry_at=None)
    if dispatching.close(Dispatch.objects.filter(pk=dispatch.pk), Dispatch.State.CANCELLED, f"Sent again by {actor}."):
        again.due_at, again.message_id = dispatch.due_at, dispatch.message_id  # no less late, and it may have arrived
    dispatching.add([again])
    record("dispatch.sent_again", actor, f"Asked for {dispatch} to go again to {destination}", dispatch=again.pk)
    return again


def check_may_cancel(actor: User, dispatch: Dispatch) -> None:
    require(actor, ADMINISTRATORS)
    if not dispatch.is_owed:
        raise ConflictError("It is no longer to be sent.")


@change()
def cancel(actor: User, dispatch: Dispatch, reason: str) -> Dispatch:
    check_may_cancel(actor, dispatch := Dispatch.objects.select_for_update(no_key=True).get(pk=dispatch.pk))
    dispatching.close(Dispatch.objects.filter(pk=dispatch.pk), Dispatch.State.CANCELLED, f"By {actor}: {reason}")
    summary = f"Cancelled {dispatch} for {dispatch.destination}"
    record("dispatch.cancelled", actor, summary, dispatch=dispatch.pk, reason=reason)
    return dispatch


def hold_restored() -> int:
    """A restored copy may be a drill beside the real one, and doesn't know what was sent after its backup."""
    return Link.objects.filter(destination__state=State.ACTIVE).update(is_restored=True)
