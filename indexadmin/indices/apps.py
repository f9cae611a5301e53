from django.apps import AppConfig


class IndicesConfig(AppConfig):
    name = "indexadmin.indices"

    def ready(self) -> None:
        from indexadmin.indices import kinds, receivers, tasks  # noqa: F401 - they register kinds, jobs and receivers
