from django.conf import settings

from indexadmin.celery import app
from indexadmin.core import clock
from indexadmin.demo import feed as vendor


@app.task
def feed() -> None:
    if settings.DEMO:
        vendor.deliver(clock.today())
        vendor.quote()
        vendor.clear_holds("The demo was not running, so its night shift cleared this.")
