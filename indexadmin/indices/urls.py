from django.urls import path

from indexadmin.indices.reading.views import (
    backtests,
    closes,
    levels,
    licences,
    membership,
    methodology,
    overview,
    parallel,
    pools,
    sketches,
)

urlpatterns = [
    path("indices/", overview.indices, name="indices"),
    path("indices/<slug:slug>/", overview.index, name="index"),
    path("indices/<slug:slug>/decisions/", overview.decisions, name="decisions"),
    path("indices/<slug:slug>/holdings/", levels.holdings, name="holdings"),
    path("indices/<slug:slug>/levels/", levels.levels, name="levels"),
    path("indices/<slug:slug>/levels/<day:day>/", levels.level_day, name="level-day"),
    path("indices/<slug:slug>/pool/", pools.pool, name="pool"),
    path("indices/<slug:slug>/reviews/", pools.reviews, name="reviews"),
    path("indices/<slug:slug>/parallel-run/", parallel.parallel_run, name="parallel-run"),
    path("reviews/<int:pk>/", pools.review, name="review"),
    path("closes/<int:pk>/", closes.close, name="close"),
    path("closes/<int:pk>/workbook.xlsx", closes.close_workbook, name="close-workbook"),
    path("securities/<int:pk>/in/<slug:slug>/", membership.membership, name="membership"),
    path("indices/<slug:slug>/draft/sketch/", sketches.sketch, name="sketch"),
    path("trials/<int:pk>/", methodology.trial, name="trial"),
    path("trials/<int:pk>/files.zip", backtests.trial_files, name="trial-files"),
    path("indices/<slug:slug>/launch/files.zip", backtests.launch_files, name="launch-files"),
    path("rulebooks/check/", methodology.check_rulebook, name="check-rulebook"),
    path("licences/", licences.licences, name="licences"),
]
