from django.apps import AppConfig


class CoreConfig(AppConfig):
    name = "indexadmin.core"

    def ready(self) -> None:
        from indexadmin.core import connections  # noqa: F401 - connects its receiver
