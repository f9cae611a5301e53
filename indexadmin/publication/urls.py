from django.urls import path

from indexadmin.publication import views
from indexadmin.publication.pushing import views as pushing
from indexadmin.publication.rules import views as rules
from indexadmin.publication.statements import views as statements

urlpatterns = [
    path("published/", views.published, name="published"),
    path("indices/<slug:slug>/factsheet/", views.factsheet, name="factsheet"),
    path("indices/<slug:slug>/factsheet.pdf", views.factsheet_pdf, name="factsheet-pdf"),
    path("indices/<slug:slug>/published-levels/", views.levels, name="published-levels"),
    path("indices/<slug:slug>/intraday/", views.intraday, name="intraday"),
    path("indices/<slug:slug>/files/", views.files, name="files"),
    path("indices/<slug:slug>/methodology/", rules.methodology, name="methodology"),
    path("indices/<slug:slug>/methodology.pdf", rules.guideline, name="guideline"),
    path("indices/<slug:slug>/schedule/", rules.schedule, name="schedule"),
    path("indices/<slug:slug>/consultations/", rules.consultations, name="consultations"),
    path("indices/<slug:slug>/benchmark-statement/", statements.statement, name="benchmark-statement"),
    path("indices/<slug:slug>/benchmark-statement.pdf", statements.statement_pdf, name="benchmark-statement-pdf"),
    path("files/<int:pk>/", views.delivery, name="delivery"),
    path("notices/", views.notices, name="notices"),
    path("notices/feed.xml", views.feed, name="notice-feed"),
    path("notices/<int:pk>/", views.notice, name="notice"),
    path("notices/<int:pk>/notice.pdf", views.notice_pdf, name="notice-pdf"),
    path("destinations/", pushing.destinations, name="destinations"),
    path("destinations/<int:pk>/", pushing.destination, name="destination"),
    path("deliveries/", pushing.dispatches, name="deliveries"),
    path("deliveries/<int:pk>/", pushing.dispatch, name="dispatch"),
]
