import gc
import os
import warnings
from importlib import import_module

from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "indexadmin.settings")
warnings.filterwarnings("ignore", "No directory at")  # static files are served from where they are
application = get_wsgi_application()
import_module("indexadmin.urls")  # now, rather than while the first request waits
gc.freeze()  # or a request now and then waits while every imported object is looked over
