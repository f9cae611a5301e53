from django.apps import AppConfig


class PublicationConfig(AppConfig):
    name = "indexadmin.publication"

    def ready(self) -> None:
        from indexadmin.publication import tasks  # noqa: F401 - connects its receiver
