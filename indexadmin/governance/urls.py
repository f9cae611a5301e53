from django.urls import path

from indexadmin.governance.views import committees, proposals

urlpatterns = [
    path("proposals/", proposals.proposals, name="proposals"),
    path("proposals/<int:pk>/", proposals.proposal, name="proposal"),
    path("proposals/<int:pk>/minutes.pdf", proposals.decision_minutes, name="decision-minutes"),
    path("attachments/<int:pk>/", proposals.attachment, name="attachment"),
    path("committees/", committees.committees, name="committees"),
    path("committees/<int:pk>/", committees.committee, name="committee"),
    path("meetings/<int:pk>/", committees.meeting, name="meeting"),
    path("meetings/<int:pk>/minutes.pdf", committees.meeting_minutes, name="meeting-minutes"),
    path("conflicts/", committees.conflicts, name="conflicts"),
]
