from django.urls import path

from indexadmin.oversight.views import health, history, home, registers

urlpatterns = [
    path("", home.inbox, name="inbox"),
    path("search/", home.search, name="search"),
    path("calendar/", home.calendar, name="calendar"),
    path("calendar.ics", home.calendar_feed, name="calendar-feed"),
    path("history/", history.history, name="history"),
    path("history/<int:pk>/", history.event, name="event"),
    path("registers/", registers.registers, name="registers"),
    path("complaints/", registers.complaints, name="complaints"),
    path("complaints/<int:pk>/", registers.complaint, name="complaint"),
    path("verifications/", registers.verifications, name="verifications"),
    path("verifications/<int:pk>/", registers.verification, name="verification"),
    path("packs/<int:pk>/", registers.pack, name="pack"),
    path("packs/<int:pk>/file/", registers.pack_file, name="pack-file"),
    path("health", health.health, name="health"),
    path("metrics", health.metrics, name="metrics"),
]
