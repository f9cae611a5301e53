from django.apps import AppConfig


class IndicesConfig(AppConfig):
    name = "indexadmin.indices"

    def ready(self) -> None:
        from indexadmin.governance import safeguards
        from indexadmin.governance.kinds import register
        from indexadmin.indices.deciding.correction import joint_page
        from indexadmin.indices.deciding.offices import committees_in_office
        from indexadmin.indices.deciding.registry import KINDS
        from indexadmin.indices.running import receivers  # noqa: F401 - connects them

        safeguards.found_by(committees_in_office)
        for kind in (*KINDS, joint_page.KIND):
            register(kind)
