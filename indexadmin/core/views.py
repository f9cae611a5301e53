from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views import defaults
from django_htmx.http import HttpResponseClientRedirect

from indexadmin.core.access import SIGNED_IN, STAFF, Request, allow
from indexadmin.core.models import Job
from indexadmin.core.refusals import NOT_FOUND


@allow(STAFF)
def job(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Job, pk=pk, asked_by=request.user)
    if found.state == Job.State.DONE:
        return (HttpResponseClientRedirect if "HX-Request" in request.headers else redirect)(found.result_url)
    return render(request, "core/job.html", {"title": found.title, "job": found})


@allow(SIGNED_IN)
def api_docs(request: Request) -> HttpResponseBase:
    return render(request, "core/api_docs.html")


def error(request: HttpRequest, status: int, title: str, message: str) -> HttpResponse:
    """As a page, or for the API as JSON."""
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": message}, status=status)
    return render(request, "core/error.html", {"title": title, "message": message}, status=status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if isinstance(exception, BadRequest):
        return error(request, 400, "That can't be shown", str(exception))
    return malformed(request, "The request is malformed, too large, or for another host.")


def malformed(request: HttpRequest, message: str) -> HttpResponse:
    """With a wrong host name, or before the session is read, no page can be rendered."""
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": message}, status=400)
    return HttpResponse(message, "text/plain", 400)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return error(request, 403, "Not for your role", str(exception))


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    message = "Nothing was saved: the form was opened before a sign-in, or on another site. Reload it and try again."
    return error(request, 403, "That form has expired", message)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return error(request, 404, "Not found", NOT_FOUND)


def too_many_tries(request: HttpRequest) -> HttpResponse:
    return error(request, 429, "Too many tries", "Wait a minute, and try again.")


def server_error(request: HttpRequest) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": "Something went wrong. The log has it under this X-Request-ID."}, status=500)
    return defaults.server_error(request)
