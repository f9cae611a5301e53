from django.urls import path

from indexadmin.oversight.iosco import views as iosco
from indexadmin.oversight.views import calendar, complaints, health, history, home, registers, verifications

urlpatterns = [
    path("", home.inbox, name="inbox"),
    path("search/", home.search, name="search"),
    path("calendar/", calendar.calendar, name="calendar"),
    path("calendar.ics", calendar.calendar_feed, name="calendar-feed"),
    path("history/", history.history, name="history"),
    path("history/<int:pk>/", history.event, name="event"),
    path("registers/", registers.registers, name="registers"),
    path("iosco-report/", iosco.report, name="iosco-report"),
    path("iosco-report.pdf", iosco.report_pdf, name="iosco-report-pdf"),
    path("complaints/", complaints.complaints, name="complaints"),
    path("complaints/<int:pk>/", complaints.complaint, name="complaint"),
    path("verifications/", verifications.verifications, name="verifications"),
    path("verifications/<int:pk>/", verifications.verification, name="verification"),
    path("packs/<int:pk>/", verifications.pack, name="pack"),
    path("packs/<int:pk>/file/", verifications.pack_file, name="pack-file"),
    path("health", health.health, name="health"),
    path("metrics", health.metrics, name="metrics"),
]
