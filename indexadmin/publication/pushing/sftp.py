"""Putting files on a licensee's SFTP server."""

import io
import posixpath
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from django.core.files.storage import default_storage
from paramiko import AuthenticationException, Ed25519Key, SFTPClient, SFTPError, SSHException, Transport
from paramiko.ssh_exception import IncompatiblePeer

from calculations.evidence.hashing import digest
from indexadmin.publication.pushing import keys, network
from indexadmin.publication.pushing.models import Destination, Dispatch
from indexadmin.publication.pushing.network import RefusedError, UnreachableError, cause
from indexadmin.publication.pushing.vault import Secrets

_FAULTS = (OSError, EOFError, SSHException, SFTPError)


@contextmanager
def session(destination: Destination, secrets: Secrets) -> Iterator[Callable[[Dispatch], str]]:
    with ExitStack() as stack:
        try:
            connection, transport = _pinned(destination, stack)
            with network.limited(connection):
                client = _signed_in(transport, destination, secrets)
        except AuthenticationException:
            given = "the password" if secrets.password else "our public key"
            raise UnreachableError(f"The server didn't accept the user {destination.username} with {given}.") from None
        except _FAULTS as error:
            raise UnreachableError(f"The server didn't open an SFTP session: {cause(error)}.") from None

        def send(dispatch: Dispatch) -> str:
            content = _content(dispatch)
            with network.limited(connection):
                try:
                    return _put(client, destination.folder, dispatch, content)
                except _FAULTS as error:
                    if isinstance(error, TimeoutError) or not transport.is_active():
                        raise UnreachableError(f"The server broke off: {cause(error)}.") from None
                    raise RefusedError(f"The server didn't take the file: {cause(error)}.") from None

        yield send


def _pinned(destination: Destination, stack: ExitStack) -> tuple[socket.socket, Transport]:
    """A server shows one key on each connection, so each type that may be the pinned one is asked for in turn."""
    pins = keys.pins(destination.host_keys)
    types = [name for name in keys.ALGORITHMS if any(pin.type in (name, "") for pin in pins)]
    shown = []
    while types:
        connection = stack.enter_context(network.connect(destination.host, destination.port))
        transport = stack.enter_context(Transport(connection))
        transport.get_security_options().key_types = [one for name in types for one in keys.ALGORITHMS[name]]
        try:
            with network.limited(connection):
                transport.start_client(timeout=network.SILENCE_SECONDS)
        except IncompatiblePeer as error:
            if "host key" not in str(error):
                raise
            break
        key = transport.get_remote_server_key()
        shown.append(seen := keys.Pin(key.get_name(), keys.fingerprint_of(key.asbytes())))
        if any(pin.fingerprint == seen.fingerprint for pin in pins):
            return connection, transport
        transport.close()
        types = [name for name in types if name != seen.type] if seen.type in types else []
    has = f"It showed {' and '.join(map(str, shown))}" if shown else "It has no key of that type"
    raise UnreachableError(f"The server's host key is not the pinned one, so nothing was sent. {has}.")


def _signed_in(transport: Transport, destination: Destination, secrets: Secrets) -> SFTPClient:
    if secrets.password:
        transport.auth_password(destination.username, secrets.password)
    else:
        transport.auth_publickey(destination.username, Ed25519Key(file_obj=io.StringIO(secrets.private_key)))
    if not transport.is_authenticated():  # it asks for a second factor
        raise AuthenticationException
    channel = transport.open_session(timeout=network.SILENCE_SECONDS)
    channel.settimeout(network.SILENCE_SECONDS)
    channel.invoke_subsystem("sftp")
    return SFTPClient(channel)


def _content(dispatch: Dispatch) -> bytes:
    if dispatch.file is None:
        return b"A test of delivery. It can be deleted.\n"
    try:
        with default_storage.open(dispatch.file.path) as stored:
            content: bytes = stored.read()
    except OSError as error:
        raise RefusedError(f"Our own copy can't be read: {cause(error)}.") from None
    if digest(content.decode(errors="replace")) != dispatch.file.sha256:
        raise RefusedError("Our own copy has been altered since it was made, so it was not sent.")
    return content


def _put(client: SFTPClient, folder: str, dispatch: Dispatch, content: bytes) -> str:
    name = str(dispatch.file or f".test-{dispatch.message_id}.txt")
    path, aside = (posixpath.join(folder, one) for one in (name, f".{name.lstrip('.')}.part"))
    size = _size(client, path)
    if size == len(content) and _holds(client, path, content):
        return "It was there already."
    if size is not None and not dispatch.repeats_id:
        raise RefusedError("Another file of that name is there, and was left alone. Sending it again replaces that.")
    try:
        client.putfo(io.BytesIO(content), aside, len(content))  # which checks the size afterwards
    except FileNotFoundError:
        raise UnreachableError(f"The server has no folder {folder}.") from None
    if size is not None:
        client.remove(path)  # SFTP's rename replaces nothing
    client.rename(aside, path)
    if dispatch.is_test:
        with suppress(OSError):  # a drop box may allow no deleting
            client.remove(path)
        return "Signed in, wrote a file and renamed it."
    return f"Wrote {len(content):,} bytes."


def _size(client: SFTPClient, path: str) -> int | None:
    try:
        return client.stat(path).st_size or 0
    except (FileNotFoundError, PermissionError):
        return None


def _holds(client: SFTPClient, path: str, content: bytes) -> bool:
    with suppress(PermissionError), client.open(path, "rb") as theirs:
        return theirs.read(len(content) + 1) == content
    return False
