from typing import Any

from rest_framework import serializers

from indexadmin.core.access import STAFF
from indexadmin.core.api.fields import api_address
from indexadmin.core.api.reads import Detail
from indexadmin.core.models import Job


class JobSerializer(serializers.ModelSerializer[Job]):
    result = serializers.SerializerMethodField(help_text="Where the API gives what it made, once it is done.")

    class Meta:
        model = Job
        fields = ("id", "title", "state", "progress", "error", "result", "result_url")

    def get_result(self, job: Job) -> str | None:
        return api_address(job.result_url)


class OneJob(Detail):
    """How far an import, a backtest, a draft or a verification has come."""

    roles = STAFF
    serializer_class = JobSerializer

    def rows(self) -> Any:
        return Job.objects.filter(asked_by=self.person)


READS = {"jobs/<int:pk>/": OneJob}
