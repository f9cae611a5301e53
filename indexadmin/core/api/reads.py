"""The kinds of view that answer a GET."""

from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, cast

from django.db import models
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import generics
from rest_framework.negotiation import BaseContentNegotiation
from rest_framework.request import Request
from rest_framework.views import APIView

from indexadmin.core.access import STRANGER, Roles
from indexadmin.core.models import RememberedReply
from indexadmin.core.queries import FILTERS, check_query

if TYPE_CHECKING:
    from indexadmin.accounts.models import User

Row = TypeVar("Row", bound=models.Model)


def day_parameter(name: str, description: str = "") -> OpenApiParameter:
    return OpenApiParameter(name, OpenApiTypes.DATE, description=description)


class Guarded(APIView):
    roles: ClassVar[Roles]
    parameters: ClassVar[tuple[OpenApiParameter, ...]] = ()  # of the query, besides those of a filter set

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        FILTERS.update(cls.filters())

    @classmethod
    def filters(cls) -> set[str]:
        of_a_set = cls.filterset_class.base_filters if hasattr(cls, "filterset_class") else ()
        return {*of_a_set, *getattr(cls, "filterset_fields", ()), *(one.name for one in cls.parameters)}

    def initial(self, request: Request, *place: Any, **named: Any) -> None:
        super().initial(request, *place, **named)
        if request.method in ("GET", "HEAD"):
            paging = ("cursor", "page_size") if isinstance(self, Listing) else ()
            check_query(request.query_params, {*self.filters(), *paging})

    @property
    def person(self) -> "User":
        return cast("User", self.request.user)

    def found(self, rows: "models.QuerySet[Row]", **lookups: Any) -> Row:
        return get_object_or_404(rows, **lookups)


class _Rows(Guarded, generics.GenericAPIView[Any]):
    def rows(self) -> Any:
        """Those that this person may see."""
        return self.serializer_class.Meta.model.objects.all()  # type: ignore[union-attr]

    def get_queryset(self) -> Any:
        if getattr(self, "swagger_fake_view", False):
            meta = getattr(self.serializer_class, "Meta", None)
            return (meta.model if meta else RememberedReply).objects.none()
        return self.rows()


class Listing(_Rows, generics.ListAPIView[Any]):
    # No two rows may agree in all of these, nor have a null in any: a cursor is their values.
    ordering: ClassVar[tuple[str, ...]] = ("-pk",)


class Detail(_Rows, generics.RetrieveAPIView[Any]):
    pass


class WholeList(Detail):
    def results(self) -> Any:
        raise NotImplementedError

    def get_object(self) -> dict[str, Any]:
        return {"next": None, "results": self.results()}


class _AnyAccept(BaseContentNegotiation):
    def select_parser(self, request: Request, parsers: Any) -> Any:
        return None

    def select_renderer(self, request: Request, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type


def file_route(view: Any, *parameters: OpenApiParameter) -> type[Guarded]:
    """A page's download, for a token too."""

    @extend_schema(operation_id=f"download_{view.__name__}", responses={(200, "*/*"): OpenApiTypes.BINARY})
    def get(self: Guarded, request: Request, **place: Any) -> Any:
        return view(request._request, **place)

    members = {
        "get": get,
        "parameters": parameters,
        "roles": view.roles - {STRANGER},
        "content_negotiation_class": _AnyAccept,
        "__doc__": view.__doc__ or "A file.",
    }
    return type(f"{view.__name__}_file", (Guarded,), members)
