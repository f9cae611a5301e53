"""Pushing daily files to licensees by SFTP, and notices by webhook."""
