"""An operation is one thing that a person can do: a form and the service that it calls.

Each is both a page and an API route, so the two can't differ in what they check or allow.
"""

from collections.abc import Callable
from datetime import date
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar, cast

from django import forms
from django.contrib import messages
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import Model
from django.forms.renderers import TemplatesSetting
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path, reverse

from indexadmin.core import pending
from indexadmin.core.access import Request, Roles, allow, has_role
from indexadmin.core.pages import page
from indexadmin.core.refusals import REFUSALS, ForbiddenError, InapplicableError, status_of
from indexadmin.core.transactions import change

if TYPE_CHECKING:
    from indexadmin.accounts.models import User

Subject = TypeVar("Subject")
AWAITS = "Saved. It changes nothing until a second person signs it."
_DASHES = "---------"  # Django's label for no choice


class Renderer(TemplatesSetting):
    form_template_name = "core/form.html"


class DayField(forms.DateField):
    widget = forms.DateInput({"type": "date"}, "%Y-%m-%d")
    input_formats = ["%Y-%m-%d"]
    default_validators = [MinValueValidator(date(1901, 1, 1)), MaxValueValidator(date(2150, 1, 1))]


class ProseField(forms.CharField):
    widget = forms.Textarea({"rows": 3})

    def __init__(self, max_length: int = 10_000, **options: Any) -> None:
        super().__init__(max_length=max_length, **options)

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace("\r\n", "\n")


class SecretField(forms.CharField):
    """Taken exactly as typed, and never stored as it is."""

    widget = forms.PasswordInput({"autocomplete": "new-password"})

    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=2000, strip=False, **options)


class Operation(forms.Form, Generic[Subject]):
    url_name: ClassVar[str]
    route: ClassVar[str]
    allowed: ClassVar[Roles]
    title: str
    button = ""  # the title, unless given
    intro = ""
    done = ""
    shows_what_awaits = False  # on the page that it leads to; otherwise it leads to the request
    template = "core/operation.html"
    section: ClassVar[str] = ""
    # Of the subject, where every allowed role may see every row. Otherwise `find` narrows them.
    model: ClassVar[type[Model] | None] = None
    # Is given the actor, the subject if there is one, and the fields by name. Otherwise override `perform`.
    service: Callable[..., Any]
    initial: dict[str, Any]

    def __init__(self, actor: "User", subject: Subject, *form: Any, **options: Any) -> None:
        super().__init__(*form, **options)
        self.label_suffix = ""
        self.auto_id = f"{self.url_name}-%s"
        self.actor, self.subject = actor, subject
        self.awaiting: list[pending.Pending] = []  # what running it left for a second person
        for field in self.fields.values():
            if isinstance(field, forms.ModelChoiceField) and field.empty_label == _DASHES:
                field.empty_label = "Choose…" if field.required else "None"

    @classmethod
    def find(cls, actor: "User", **route: Any) -> Subject:
        """What the route names, or a 404 where this person may not see it."""
        return cast("Subject", cls.model and get_object_or_404(cls.model, **route))

    @classmethod
    def route_arguments(cls, subject: Subject) -> list[Any]:
        return [] if subject is None else [subject.pk]  # type: ignore[attr-defined]

    @classmethod
    def check(cls, actor: "User", subject: Subject, /) -> None:
        """The service's own guard, which also decides whether the button is shown, and says why not."""

    def prepare(self) -> None:
        """Fit the choices and first values to the subject."""

    def perform(self, **fields: Any) -> Any:
        """Gives what was made or changed."""
        return self.service(self.actor, *([] if self.subject is None else [self.subject]), **fields)

    def context(self) -> dict[str, Any]:
        return {}

    def leads_to(self, result: Any) -> str:
        return str(result.get_absolute_url())

    def reply(self, result: Any) -> dict[str, Any]:
        """The API's answer."""
        key = result.pk if isinstance(result, Model) else None
        return {"id": key, "type": type(result).__name__.lower(), "page": self.leads_to(result)}

    @classmethod
    def bound(cls, actor: "User", subject: Subject, *form: Any, **options: Any) -> "Operation[Subject]":
        operation = cls(actor, subject, *form, **options)
        operation.prepare()
        return operation

    @classmethod
    def obstacle(cls, actor: "User", subject: Subject) -> Exception | None:
        if not has_role(actor, cls.allowed):
            return ForbiddenError()
        try:
            cls.check(actor, subject)
        except REFUSALS as refusal:
            return refusal
        return None

    @classmethod
    def refusal(cls, actor: "User", subject: Subject) -> str | None:
        """Why this person can't do it now, if so."""
        return None if (obstacle := cls.obstacle(actor, subject)) is None else str(obstacle)

    @classmethod
    def address(cls, subject: Subject) -> str:
        return reverse(cls.url_name, args=cls.route_arguments(subject))

    @property
    def action(self) -> str:
        return self.address(self.subject)

    @property
    def back(self) -> str:
        return getattr(self.subject, "get_absolute_url", lambda: reverse(self.section or "inbox"))()

    def run(self) -> Any:
        with change(), pending.collected() as self.awaiting:
            return self.perform(**self.cleaned_data)

    def awaits_second_person(self) -> bool:
        return bool(self.awaiting)

    def whole_reply(self, result: Any) -> dict[str, Any]:
        """With what still waits. A request is no result that `reply` or `leads_to` need know of."""
        if result in self.awaiting:
            reply = {"id": result.pk, "type": "signature", "page": result.get_absolute_url()}
        else:
            reply = self.reply(result)
        request = self.awaiting[0].pk if self.awaiting else None
        return reply | {"awaits_second_person": self.awaits_second_person(), "signature_request": request}

    def succeeded(self, request: Request, result: Any) -> HttpResponseBase:
        if self.awaiting and not self.shows_what_awaits:
            messages.success(request, AWAITS)
            return redirect(self.awaiting[0].get_absolute_url())
        if self.done:
            messages.success(request, self.done)
        return redirect(self.leads_to(result))


def offers(actor: "User", subject: Any, *operations: type[Operation[Any]]) -> list[tuple[str, str]]:
    """The buttons for those that this person can do now."""
    return [(one.title, one.address(subject)) for one in operations if one.refusal(actor, subject) is None]


def options(actor: "User", subject: Any, *operations: type[Operation[Any]]) -> dict[str, list[tuple[str, str]]]:
    """For a page's context: the `offers`, and why each is `unavailable` that this person might look for.

    A check asks who it is before anything else, so nobody is given a reason that isn't theirs to know.
    """
    buttons, unavailable = [], []
    for one in operations:
        if (obstacle := one.obstacle(actor, subject)) is None:
            buttons.append((one.title, one.address(subject)))
        elif not isinstance(obstacle, ForbiddenError | InapplicableError):
            unavailable.append((one.title, str(obstacle)))
    return {"offers": buttons, "unavailable": unavailable}


def page_route(operation: type[Operation[Any]]) -> URLPattern:
    @allow(operation.allowed)
    def view(request: Request, /, **route: Any) -> HttpResponseBase:
        subject = operation.find(request.user, **route)
        posted = request.method == "POST"
        status = 200
        obstacle = ""
        given = (request.POST, request.FILES) if posted else ()
        form = operation.bound(request.user, subject, *given, initial=request.GET.dict())
        try:
            operation.check(request.user, subject)
            if posted and form.is_valid() and "preview" not in request.POST:
                return form.succeeded(request, form.run())
            status = 400 if form.errors else 200
        except REFUSALS as refusal:
            status = status_of(refusal)
            obstacle = str(refusal)
        context = {"title": form.title, "form": form, "obstacle": obstacle, "section": form.section}
        return page(request, form.template, context | {"show_form": posted or not obstacle} | form.context(), status)

    return path(operation.route, view, name=operation.url_name)


def narrow(form: forms.Form, field: str, choices: Any) -> None:
    """Set the rows or pairs that a field offers."""
    setattr(
        form.fields[field], "queryset" if isinstance(form.fields[field], forms.ModelChoiceField) else "choices", choices
    )
