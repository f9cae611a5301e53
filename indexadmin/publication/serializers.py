"""A notice as programs get it, from the API or by webhook."""

from rest_framework import serializers

from indexadmin.core.api.fields import plain_serializer, shape, texts
from indexadmin.publication.models import Notice

_Divisor = shape("Divisor", **texts("variant", "before"), after=serializers.CharField(allow_null=True))
NoticeSerializer = plain_serializer(
    Notice,
    *("id", "kind", "title", "body", "table", "issued_at"),
    index=serializers.CharField(source="index.slug"),
    divisors=_Divisor(many=True, allow_null=True, help_text="Only in notices of adjustments."),
    administrator=serializers.CharField(allow_blank=True, help_text="The firm's name when it was issued."),
    disclaimer=serializers.CharField(allow_blank=True),
)
