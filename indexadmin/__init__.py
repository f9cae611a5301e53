"""The web application. Its public surface is the command, the API routes and the file formats, not these modules."""

__version__ = "0.2.0"
