"""How a service says no. Pages show the message beside the form; the API and the commands pass it on."""

from typing import TYPE_CHECKING, Any

from calculations.errors import CalculationError

if TYPE_CHECKING:
    from rest_framework.response import Response


class RefusalError(Exception):
    """The request makes no sense as it stands."""

    status = 400


class ForbiddenError(RefusalError):
    """This person may not do it."""

    status = 403


class ConflictError(RefusalError):
    """Things have moved on since the request was made."""

    status = 409


class InapplicableError(ConflictError):
    """It isn't done to a thing of this kind, or at this stage of its life, so no page need explain its absence."""


REFUSALS = (RefusalError, CalculationError)
NOT_FOUND = "There is nothing here, or it isn't yours to see."


def status_of(refusal: Exception) -> int:
    return refusal.status if isinstance(refusal, RefusalError) else 400


def api_response(error: Exception, context: dict[str, Any]) -> "Response | None":
    from django.core.exceptions import BadRequest
    from django.http import Http404
    from rest_framework.response import Response
    from rest_framework.views import exception_handler

    if isinstance(error, (*REFUSALS, BadRequest)):
        return Response({"detail": str(error)}, status=status_of(error))
    if isinstance(error, Http404):  # Django's own message names a model
        return Response({"detail": NOT_FOUND}, status=404)
    return exception_handler(error, context)
