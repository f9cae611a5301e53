from indexadmin.celery import app
from indexadmin.core import locks
from indexadmin.desk import calendars


@app.task
def watch_calendars() -> None:
    with locks.session_lock("watching the calendars", wait=False) as is_mine:
        if is_mine:
            calendars.watch()
