from typing import Any

from django import forms

from indexadmin.accounts.models import User
from indexadmin.core.access import ADMINISTRATORS, Role
from indexadmin.core.operations import Operation, ProseField, SecretField, narrow
from indexadmin.core.refusals import ConflictError
from indexadmin.publication.pushing import destinations
from indexadmin.publication.pushing.models import Destination, Dispatch


def _late_after() -> forms.IntegerField:
    hint = "Administrators and calculators are alerted of what hasn't arrived this long after it was published."
    return forms.IntegerField(
        label="Late after, in minutes",
        required=False,
        initial=destinations.LATE_AFTER,
        min_value=1,
        max_value=10_080,
        help_text=hint,
    )


class _Adding(Operation[None]):
    allowed = ADMINISTRATORS
    section = "destinations"
    field_order = ["licensee"]

    licensee = forms.ModelChoiceField(User.objects.none(), help_text="They get what their licences cover.")

    def prepare(self) -> None:
        narrow(self, "licensee", User.objects.with_role(Role.LICENSEE))


class _OfDestination(Operation[Destination]):
    allowed = ADMINISTRATORS
    section = "destinations"
    model = Destination
    check = staticmethod(destinations.check_may_manage)


class _Changing(_OfDestination):
    kind: str
    title = "Change"
    button = "Save"
    done = "Saved. Whatever is waiting is tried at once."

    @classmethod
    def check(cls, actor: User, destination: Destination, /) -> None:
        destinations.check_may_manage(actor, destination)
        if destination.kind != cls.kind:
            raise ConflictError(f"This destination is for {destination.get_kind_display()}.")

    def prepare(self) -> None:
        self.initial |= {name: getattr(self.subject, name) for name in self.fields if hasattr(self.subject, name)}


class _SftpFields(forms.Form):
    host = forms.CharField(max_length=253)
    port = forms.IntegerField(required=False, initial=22, min_value=1, max_value=65_535)
    host_keys = ProseField(
        label="Host key",
        help_text="The server's public key (ssh-ed25519 AAAA…) or its fingerprint (SHA256:…), as the licensee gave it "
        "to you. A server with another key gets nothing. Put several on lines of their own.",
    )
    username = forms.CharField(label="User name", max_length=200)
    password = SecretField(
        required=False, help_text="With none, a key is made, whose public half the licensee installs."
    )
    folder = forms.CharField(required=False, max_length=500, help_text="It must exist. With none, the user's own.")
    late_after = _late_after()


class AddSftp(_SftpFields, _Adding):
    url_name = "add-sftp"
    route = "destinations/sftp/new/"
    title = "Deliver files by SFTP"
    button = "Add the destination"
    done = "Added. Each daily file now goes there as soon as it is made."
    service = staticmethod(destinations.add_sftp)

    send_latest = forms.BooleanField(label="Send the latest day's files now", required=False, initial=True)

    def prepare(self) -> None:
        super().prepare()
        self.initial["send_latest"] = True


class ChangeSftp(_SftpFields, _Changing):
    url_name = "change-sftp"
    route = "destinations/<int:pk>/sftp/"
    kind = Destination.Kind.SFTP
    service = staticmethod(destinations.change_sftp)

    password = SecretField(required=False, help_text="With none, the stored password or key stays.")
    new_key = forms.BooleanField(label="Make a new key, and sign in with that", required=False)
    field_order = ["host", "port", "host_keys", "username", "password", "new_key"]


class AddWebhook(_Adding):
    url_name = "add-webhook"
    route = "destinations/webhooks/new/"
    title = "Deliver notices by webhook"
    button = AddSftp.button
    done = "Added. Each notice now goes there as soon as it is issued."
    service = staticmethod(destinations.add_webhook)

    url = SecretField(
        label="Address",
        widget=forms.TextInput({"autocomplete": "off"}),
        help_text="It begins with https://. Only its host is ever shown again, as the rest may hold a token.",
    )
    secret = SecretField(
        label="Signing secret",
        help_text="Agreed with the licensee: 24 characters or more, or whsec_ and base64. It is never shown again.",
    )
    late_after = _late_after()


class ChangeWebhook(_Changing):
    url_name = "change-webhook"
    route = "destinations/<int:pk>/webhook/"
    kind = Destination.Kind.WEBHOOK
    intro = "What you leave empty stays as it is."
    service = staticmethod(destinations.change_webhook)

    url = SecretField(label="Address", required=False, widget=forms.TextInput({"autocomplete": "off"}))
    secret = SecretField(label="Signing secret", required=False)
    late_after = _late_after()


class SendTest(_OfDestination):
    url_name = "test-destination"
    route = "destinations/<int:pk>/test/"
    title = "Send a test"
    intro = (
        "An SFTP server gets a small hidden file, which is deleted again. A webhook gets a message of the type test."
    )
    service = staticmethod(destinations.send_test)


class Pause(_OfDestination):
    url_name = "pause-destination"
    route = "destinations/<int:pk>/pause/"
    title = "Pause"
    intro = "Files and notices wait until you resume. They still count as late."
    check = staticmethod(destinations.check_may_pause)
    service = staticmethod(destinations.pause)


class Resume(_OfDestination):
    url_name = "resume-destination"
    route = "destinations/<int:pk>/resume/"
    title = "Resume"
    check = staticmethod(destinations.check_may_resume)
    service = staticmethod(destinations.resume)

    skip_waiting = forms.BooleanField(label="Cancel what is waiting, and send only what is new", required=False)

    def prepare(self) -> None:
        self.intro = f"Deliveries that are waiting: {self.subject.dispatches.waiting().count():,}."
        if self.subject.link.is_restored:
            self.intro += (
                " This installation was restored from a backup. Resume only if the one that it was made from has"
                " stopped for good. The licensee may have had some of these from that one already."
            )


class End(_OfDestination):
    url_name = "end-destination"
    route = "destinations/<int:pk>/end/"
    title = "End"
    intro = "Nothing more goes there, what is waiting is cancelled, and its secrets are erased. Its record stays."
    service = staticmethod(destinations.end)


class _OfDispatch(Operation[Dispatch]):
    allowed = ADMINISTRATORS
    section = "deliveries"
    model = Dispatch

    def reply(self, result: Any) -> dict[str, Any]:
        return super().reply(result) | {"type": "delivery"}


class SendAgain(_OfDispatch):
    url_name = "send-delivery-again"
    route = "deliveries/<int:pk>/again/"
    title = "Send again"
    intro = "It goes at once, unless the destination is paused. A file replaces any other of its name there."
    check = staticmethod(destinations.check_may_send_again)
    service = staticmethod(destinations.send_again)


class Cancel(_OfDispatch):
    url_name = "cancel-delivery"
    route = "deliveries/<int:pk>/cancel/"
    title = "Cancel the delivery"
    check = staticmethod(destinations.check_may_cancel)
    service = staticmethod(destinations.cancel)

    reason = ProseField(max_length=500, help_text="The licensee can read it.")


OPERATIONS = (AddSftp, AddWebhook, ChangeSftp, ChangeWebhook, SendTest, Pause, Resume, End, SendAgain, Cancel)
