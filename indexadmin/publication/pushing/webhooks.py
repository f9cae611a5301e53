"""Posting notices, signed as the Standard Webhooks specification has it. docs/licensees.md describes a message."""

import hmac
import json
import ssl
from base64 import b64decode, b64encode
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from http.client import HTTPConnection, HTTPException, HTTPSConnection

from django.conf import settings

from indexadmin import __version__
from indexadmin.core import clock
from indexadmin.core.refusals import RefusalError
from indexadmin.publication.pushing import network
from indexadmin.publication.pushing.models import Destination, Dispatch
from indexadmin.publication.pushing.network import RefusedError, UnreachableError, cause
from indexadmin.publication.pushing.vault import Secrets
from indexadmin.publication.serializers import NoticeSerializer

_PREFIX = "whsec_"
_FEWEST_BYTES = 24
_BUSY = (408, 429, 502, 503, 504)


def key_of(secret: str) -> bytes:
    try:
        key = b64decode(secret.removeprefix(_PREFIX), validate=True) if secret.startswith(_PREFIX) else secret.encode()
    except ValueError:
        raise RefusalError(f"What follows {_PREFIX} must be base64.") from None
    if len(key) < _FEWEST_BYTES:
        raise RefusalError(f"The signing secret needs at least {_FEWEST_BYTES} characters, or as many bytes in base64.")
    return key


@contextmanager
def session(destination: Destination, secrets: Secrets) -> Iterator[Callable[[Dispatch], str]]:
    yield partial(_post, destination, secrets)


def _body(dispatch: Dispatch) -> bytes:
    message: dict[str, object] = {"type": "test", "timestamp": dispatch.queued_at.isoformat(), "data": {}}
    if notice := dispatch.notice:
        data = {**NoticeSerializer(notice).data, "page": settings.BASE_URL + notice.get_absolute_url()}
        message = {"type": "notice.issued", "timestamp": notice.issued_at.isoformat(), "data": data}
    return json.dumps(message).encode()


def _headers(dispatch: Dispatch, body: bytes, secret: str) -> dict[str, str]:
    name, now = dispatch.message_id, str(int(clock.now().timestamp()))
    signature = hmac.digest(key_of(secret), f"{name}.{now}.".encode() + body, "sha256")
    return {
        "Content-Type": "application/json",
        "User-Agent": f"indexadmin/{__version__}",
        "webhook-id": name,
        "webhook-timestamp": now,
        "webhook-signature": f"v1,{b64encode(signature).decode()}",
    }


def _post(destination: Destination, secrets: Secrets, dispatch: Dispatch) -> str:
    """Only the status of the answer is kept: the rest may repeat the address, with its token."""
    body, host, is_encrypted = _body(dispatch), destination.host, destination.scheme == "https"
    client = (HTTPSConnection if is_encrypted else HTTPConnection)(host, destination.port)
    with (
        network.connect(host, destination.port, is_encrypted) as connection,
        network.limited(connection),
        closing(client),
    ):
        try:
            tls = ssl.create_default_context() if is_encrypted else None
            client.sock = tls.wrap_socket(connection, server_hostname=host) if tls else connection
            client.request("POST", secrets.target, body, _headers(dispatch, body, secrets.signing_key))
            with client.getresponse() as answer:
                status = answer.status
        except ssl.SSLCertVerificationError as error:
            raise UnreachableError(f"The server's certificate can't be trusted: {error.verify_message}.") from None
        except OSError as error:
            raise UnreachableError(f"The server gave no answer: {cause(error)}.") from None
        except HTTPException:
            raise UnreachableError("The server's answer was not HTTP.") from None
    if 200 <= status < 300:
        return f"The server answered {status}."
    if status in _BUSY:
        raise UnreachableError(f"The server answered {status}, so it can take nothing just now.")
    raise RefusedError(f"The server answered {status}." + " Redirects are not followed." * (300 <= status < 400))
