"""Holidays, closures and special sessions, and taking in a new calendar library."""

import re
from datetime import date
from typing import Any

from django import forms

from calculations.calendars.years import Session
from indexadmin.accounts.models import User
from indexadmin.core.operations import DayField, ProseField
from indexadmin.core.tables import Column, Table
from indexadmin.desk import calendars
from indexadmin.desk.operations.reference import DeskOperation, ExchangeField
from indexadmin.market import reference


class DaysField(ProseField):
    def clean(self, value: Any) -> list[date]:
        days = []
        for text in re.findall(r"[^\s,;]+", super().clean(value)):
            try:
                days.append(DayField().clean(text))
            except forms.ValidationError:
                raise forms.ValidationError(f"{text[:40]!r} is not a date such as 2027-01-26.") from None
        if not days:
            raise forms.ValidationError(self.error_messages["required"], "required")
        return days


class SetSessions(DeskOperation):
    url_name = "set-sessions"
    route = "sessions/new/"
    section = "calendars"
    title = "Enter holidays or special sessions"
    button = "Save"
    intro = (
        "They stand over the exchange's calendar. Past its end, a year with any entry counts as known, "
        "so enter all of that year's holidays together."
    )
    done = "The calendar has been changed."

    exchange = ExchangeField()
    days = DaysField(help_text="One or more, such as 2027-01-26, 2027-03-22.")
    session = forms.ChoiceField(
        label="On those days it is", choices=[(one.name.lower(), one.in_words.capitalize()) for one in Session]
    )
    reason = ProseField(help_text="Such as the exchange's circular.")

    def perform(self, **fields: Any) -> Any:
        session = Session[fields.pop("session").upper()]
        return reference.set_sessions(self.actor, session=session, **fields)


class SetClosure(DeskOperation):
    url_name = "set-closure"
    route = "closures/new/"
    section = "calendars"
    title = "Enter an unscheduled closure"
    button = "Save"
    intro = "Closes an exchange for one day. With the box ticked, it instead takes back what was entered for that day."
    done = "The calendar has been changed."

    exchange = ExchangeField()
    day = DayField()
    reopened = forms.BooleanField(label="Take an earlier entry back: the calendar holds again", required=False)
    reason = ProseField()

    def perform(self, **fields: Any) -> Any:
        return reference.set_closure(
            self.actor, fields["exchange"], fields["day"], not fields["reopened"], fields["reason"]
        )


class AcceptCalendars(DeskOperation):
    url_name = "accept-calendars"
    route = "calendars/differences/new/"
    section = "calendars"
    title = "Take in the library's calendars"
    button = "Accept these changes"
    template = "desk/calendar_differences.html"
    intro = (
        "The installed calendar library differs from the stored calendars. Where one is in use, "
        "only days after today change. Your own holidays and sessions go on standing over it."
    )
    done = "The calendars have been changed."

    seen = forms.CharField(widget=forms.HiddenInput, help_text="As given with the differences.")
    reason = ProseField(help_text="Such as what you checked them against.")

    @classmethod
    def check(cls, actor: User, subject: None) -> None:
        calendars.check_has_news(actor)

    def context(self) -> dict[str, Any]:
        found = calendars.difference()
        self.initial["seen"] = found.digest if found else ""
        columns = [
            Column("Calendar", "calendar", "name"),
            Column("When", "when"),
            Column("Change", "change", "prose"),
            Column("If accepted", "outcome", "status"),
        ]
        return {"differences": Table("Differences", columns, list(found.lines()) if found else [], "None.")}

    def perform(self, **fields: Any) -> Any:
        return calendars.accept(self.actor, **fields)


OPERATIONS = (SetSessions, SetClosure, AcceptCalendars)
