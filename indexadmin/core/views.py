from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django_htmx.http import HttpResponseClientRedirect
from rest_framework import serializers

from indexadmin.core.access import SIGNED_IN, STAFF, Request, allow
from indexadmin.core.api import Detail
from indexadmin.core.models import Job


@allow(STAFF)
def job(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Job, pk=pk, asked_by=request.user)
    if found.state == Job.State.DONE:
        return (HttpResponseClientRedirect if "HX-Request" in request.headers else redirect)(found.result_url)
    return render(request, "core/job.html", {"title": found.title, "job": found})


@allow(SIGNED_IN)
def api_docs(request: Request) -> HttpResponseBase:
    return render(request, "core/api_docs.html")


class JobSerializer(serializers.ModelSerializer[Job]):
    class Meta:
        model = Job
        fields = ("id", "title", "state", "progress", "error", "result_url")


class JobDetail(Detail):
    """How far a backtest, a draft or a verification has come."""

    roles = STAFF
    serializer_class = JobSerializer

    def rows(self) -> object:
        return Job.objects.filter(asked_by=self.person)


def _error(request: HttpRequest, status: int, title: str, message: str) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": message}, status=status)
    return render(request, "core/error.html", {"title": title, "message": message}, status=status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if not isinstance(exception, BadRequest):  # such as a wrong host name, with which no page can be rendered
        return HttpResponse("The request is malformed, too large, or for another host.", "text/plain", 400)
    return _error(request, 400, "That can't be shown", str(exception))


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _error(request, 403, "Not for your role", str(exception))


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _error(request, 404, "Not found", "There is nothing here, or it isn't yours to see.")
