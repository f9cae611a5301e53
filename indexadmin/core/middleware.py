import logging
import time
import uuid
from collections.abc import Callable

from django.db import Error, connection
from django.http import HttpRequest, HttpResponse, HttpResponsePermanentRedirect
from django.middleware.common import CommonMiddleware

from indexadmin.core.logs import request_id
from indexadmin.core.views import malformed

Handler = Callable[[HttpRequest], HttpResponse]
log = logging.getLogger("indexadmin.requests")
_LONGEST_QUERY = 4000  # Python refuses to read a number of more than 4,300 digits
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


def liveness(get_response: Handler) -> Handler:
    """Ahead of everything, since a load balancer asks over plain HTTP and by any host name."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if request.path != "/healthz":
            return get_response(request)
        try:
            with connection.cursor() as cursor:
                cursor.execute("SELECT 1")
        except Error:
            return HttpResponse("The database doesn't answer.\n", status=503, content_type="text/plain")
        return HttpResponse("ok\n", content_type="text/plain")

    return middleware


def _flaw_in_address(request: HttpRequest) -> str | None:
    query = request.META.get("QUERY_STRING", "")
    if "\0" in request.path + query or "%00" in query:
        return "An address can't hold a NUL."  # nor can PostgreSQL's text, so no search could be run with one
    if len(query) > _LONGEST_QUERY:
        return f"An address's query may have at most {_LONGEST_QUERY:,} characters."
    return None


def request_context(get_response: Handler) -> Handler:
    """Gives each request its id, its line in the log, and the content security policy."""

    def middleware(request: HttpRequest) -> HttpResponse:
        request.id = uuid.uuid4().hex[:16]  # type: ignore[attr-defined]
        token, started = request_id.set(request.id), time.monotonic()  # type: ignore[attr-defined]
        try:
            flaw = _flaw_in_address(request)
            response = malformed(request, flaw) if flaw else get_response(request)
            response.headers.setdefault("Content-Security-Policy", POLICY)
            response.headers.setdefault("Cache-Control", "private, no-store")
            response["X-Request-ID"] = request_id.get()
            # The route, not the path: invitation links and feeds carry secrets in theirs.
            route = request.resolver_match.route if request.resolver_match else request.path
            fields = {"status": response.status_code, "ms": round((time.monotonic() - started) * 1000)}
            log.info("%s %s", request.method, route, extra={"fields": fields})
            return response
        finally:
            request_id.reset(token)

    return middleware


class _SameMethodRedirect(HttpResponsePermanentRedirect):
    status_code = 308


class AppendSlash(CommonMiddleware):
    """After a 301 a client repeats a POST as a GET, and would take the list that it gets for success."""

    response_redirect_class = _SameMethodRedirect
