"""The web server's settings."""

import sys

# Importing once and forking saves time and memory, but macOS's libraries don't survive a fork.
preload_app = sys.platform == "linux"
threads = 4
timeout = 300
graceful_timeout = 5
control_socket_disable = True
# Its own lines are JSON like the application's, which logs each request itself.
logconfig_dict = {
    "formatters": {"json": {"()": "indexadmin.core.logs.JsonFormatter"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        name: {"handlers": ["stderr"], "level": "WARNING", "propagate": False}
        for name in ("gunicorn.error", "gunicorn.access")
    },
}
