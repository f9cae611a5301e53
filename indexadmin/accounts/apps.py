from django.apps import AppConfig


class AccountsConfig(AppConfig):
    name = "indexadmin.accounts"

    def ready(self) -> None:
        from indexadmin.accounts import sign_in  # noqa: F401 - connects its receivers
