"""Getting the database ready for a command."""

import os
from datetime import UTC, datetime

from indexadmin.home import Home, SetupError


def start_django() -> None:
    import django

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "indexadmin.settings")
    django.setup()


def _tables() -> list[str]:
    from django.db import OperationalError, connection

    try:
        return connection.introspection.table_names()
    except OperationalError as error:
        raise SetupError(f"Can't reach the database: {error}") from None


def is_unused() -> bool:
    """Whether nothing has been done in it: every change leaves an audit event."""
    from indexadmin.audit.models import Event

    return Event._meta.db_table not in _tables() or not Event.objects.exists()


def _is_behind() -> bool:
    from django.db import connection
    from django.db.migrations.executor import MigrationExecutor

    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def migrate(home: Home, *, upgrade: bool = True) -> None:
    """An empty database is always set up. One in use is upgraded only where asked, and after a backup."""
    from django.core.management import call_command

    from indexadmin.core.locks import session_lock

    _tables()  # for its clear message where the database can't be reached
    with session_lock("migrations"):
        if not _is_behind():
            return
        if not is_unused():
            if not upgrade:
                raise SetupError("The database is from an earlier release. Run `indexadmin upgrade` first.")
            (home.path / "backups").mkdir(mode=0o700, exist_ok=True)
            call_command("backup", home.path / "backups" / f"before-upgrade-{datetime.now(UTC):%Y%m%d-%H%M%S}.tar")
        call_command("migrate", verbosity=0)
