from pathlib import Path

from django.conf import settings

from indexadmin.celery import app
from indexadmin.market import uploads, watched  # noqa: F401 - uploads registers its jobs


@app.task
def import_watched_folder() -> None:
    if settings.WATCHED_FOLDER:
        watched.import_new_files(Path(settings.WATCHED_FOLDER))
