"""The sidebar: each role sees its own work."""

from typing import Any

from django.conf import settings
from django.http import HttpRequest

from indexadmin.core.access import (
    ADMINISTRATORS,
    AUDITORS,
    DESK,
    OUTSIDERS,
    SELECTION_PARTIES,
    STAFF,
    STRANGER,
    Role,
    has_role,
)
from indexadmin.core.addresses import address

_MENU = {
    "": [
        ("inbox", "Inbox", STAFF | ADMINISTRATORS),
        ("submissions", "Submissions", SELECTION_PARTIES),
        ("indices", "Indices", STAFF),
        ("published", "Indices", OUTSIDERS | {STRANGER}),
        ("proposals", "Proposals", STAFF),
        ("signatures", "Second signatures", STAFF | ADMINISTRATORS),
        ("calendar", "Calendar", STAFF),
        ("notices", "Notices", STAFF | OUTSIDERS | {STRANGER}),
        ("deliveries", "Deliveries", DESK | ADMINISTRATORS | {Role.LICENSEE}),
    ],
    "Desk": [
        ("close-board", "Today's close", DESK),
        ("actions", "Corporate actions", STAFF),
        ("securities", "Securities", STAFF),
        ("series", "Series", DESK),
        ("imports", "Imports", DESK),
        ("overrides", "Price overrides", DESK),
        ("disruptions", "Disruptions", DESK),
        ("countries", "Countries", DESK),
        ("calendars", "Exchanges", DESK),
    ],
    "Oversight": [
        ("history", "History", STAFF | ADMINISTRATORS),
        ("registers", "Registers", STAFF),
        ("iosco-report", "IOSCO report", AUDITORS),
        ("verifications", "Replay and evidence", DESK),
        ("complaints", "Complaints", STAFF | ADMINISTRATORS | {Role.LICENSEE}),
    ],
    "Organisation": [
        ("firm", "The firm", ADMINISTRATORS | AUDITORS),
        ("committees", "Committees", STAFF | ADMINISTRATORS),
        ("people", "People", ADMINISTRATORS | AUDITORS),
        ("mail", "Undelivered mail", ADMINISTRATORS | AUDITORS),
        ("appointments", "Selection parties", ADMINISTRATORS | AUDITORS),
        ("licences", "Licences", ADMINISTRATORS | AUDITORS),
        ("destinations", "Destinations", ADMINISTRATORS | AUDITORS),
    ],
}


def navigation(request: HttpRequest) -> dict[str, Any]:
    user = getattr(request, "user", None)
    roles = set(user.roles) if user and user.is_authenticated else {STRANGER}
    groups = {
        title: [(name, label, address(name)) for name, label, allowed in items if roles & allowed]
        for title, items in _MENU.items()
    }
    return {
        "menu": {title: items for title, items in groups.items() if items},
        "is_staff": user and has_role(user, STAFF),
        "is_desk": user and has_role(user, DESK),
        "is_demo": settings.DEMO,
    }
