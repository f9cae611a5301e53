"""A licensee's SFTP server and webhook, on loopback. Only while one runs may the application connect to anything."""

import asyncio
import json
import threading
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_network

import asyncssh
from django.test import override_settings

HOST, USER, PASSWORD = "127.0.0.1", "fund", "a password for the drop box"
SECRET = "whsec_c2lnbmluZyBzZWNyZXQgZm9yIHRoZSB0ZXN0cw=="
TOKEN = "token-in-the-path"


def loopback_allowed():
    return override_settings(DELIVERY_NETWORKS=[ip_network(HOST)])


class SftpServer:
    """Its user sees `root`, with a folder `in`. `fields` fills the form of a destination, all but the licensee."""

    def __init__(self, root, key_types):
        self.root, self.folder = root, root / "in"
        self.folder.mkdir(parents=True)
        self.keys = [asyncssh.generate_private_key(one) for one in key_types]
        self.authorized_key, self.is_down, self.port = None, False, None
        self.sign_ins, self.written, self.before_renaming = [], [], lambda name: None

    @property
    def host_key(self):
        return self.keys[0].export_public_key().decode().strip()

    @property
    def fields(self):
        place = {"host": HOST, "port": self.port, "folder": "in"}
        return place | {"host_keys": self.host_key, "username": USER, "password": PASSWORD}

    @property
    def files(self):
        return {one.name: one.read_bytes() for one in sorted(self.folder.iterdir())}

    async def listen(self):
        server = self

        class Door(asyncssh.SSHServer):
            def connection_made(self, connection):
                if server.is_down:
                    connection.abort()

            def password_auth_supported(self):
                return True

            def public_key_auth_supported(self):
                return True

            def validate_password(self, username, password):
                server.sign_ins.append(username)
                return (username, password) == (USER, PASSWORD)

            def validate_public_key(self, username, key):
                return bool(server.authorized_key) and key == asyncssh.import_public_key(server.authorized_key)

        class Files(asyncssh.SFTPServer):
            def __init__(self, channel):
                super().__init__(channel, chroot=bytes(server.root))

            def open(self, path, flags, attributes):
                server.written += [path.decode()] * bool(flags & asyncssh.FXF_WRITE)
                return super().open(path, flags, attributes)

            def rename(self, old, new):
                server.before_renaming(new.decode())
                return super().rename(old, new)

        how = {"server_host_keys": self.keys, "server_factory": Door, "sftp_factory": Files}
        listener = await asyncssh.listen(HOST, 0, config=None, gss_host=None, **how)
        self.port = listener.get_port()
        return listener


@contextmanager
def sftp_server(root, key_types=("ssh-ed25519",)):
    server, loop = SftpServer(root, key_types), asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    listener = asyncio.run_coroutine_threadsafe(server.listen(), loop).result()
    try:
        with loopback_allowed():
            yield server
    finally:
        loop.call_soon_threadsafe(listener.close)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@dataclass(frozen=True)
class Received:
    path: str
    headers: dict
    body: bytes

    @property
    def message(self):
        return json.loads(self.body)


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.received.append(Received(self.path, dict(self.headers), body))
        if status := self.server.answer(self):
            self.send_response(status, f"Said of {self.path}")
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    do_GET = do_POST

    def log_message(self, *_):
        pass


@contextmanager
def webhook_server(tls=None):
    """`answer` is given the request's handler, and gives a status or answers by itself."""
    with ThreadingHTTPServer((HOST, 0), _Hook) as server, loopback_allowed():
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.received, server.answer = [], lambda request: 204
        url = f"{'https' if tls else 'http'}://{HOST}:{server.server_port}/hooks?key={TOKEN}"
        server.fields = {"url": url, "secret": SECRET}
        thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
