from django.apps import AppConfig


class IndicesConfig(AppConfig):
    name = "indexadmin.indices"

    def ready(self) -> None:
        from indexadmin.governance.kinds import register
        from indexadmin.indices.deciding.registry import KINDS
        from indexadmin.indices.running import receivers  # noqa: F401 - connects them

        for kind in KINDS:
            register(kind)
