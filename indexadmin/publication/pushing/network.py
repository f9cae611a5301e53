"""Connecting to a licensee's server: only where the installation allows, and for a limited time."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

from django.conf import settings

PUBLIC = "public"
SILENCE_SECONDS = 15.0
# A server that answers a byte at a time is never silent.
LONGEST_SECONDS = 120.0
_NAT64 = ip_network("64:ff9b::/96")


class DeliveryError(Exception):
    """Its message goes on the record, which the licensee and auditors read."""


class UnreachableError(DeliveryError):
    """Nothing would get through just now."""


class RefusedError(DeliveryError):
    """This file or notice wasn't taken, but the next may be."""


def cause(error: BaseException) -> str:
    """The other side may have chosen its words."""
    text = str(getattr(error, "strerror", None) or error) or "the connection was closed"
    return " ".join("".join(one if one.isprintable() else " " for one in text).split())[:200].rstrip(".")


def _plain(text: str) -> IPv4Address | IPv6Address:
    """The IPv4 address that one of IPv6 only wraps."""
    address = ip_address(text)
    if isinstance(address, IPv6Address):
        translated = IPv4Address(address.packed[-4:]) if address in _NAT64 else None
        return address.ipv4_mapped or address.sixtofour or translated or address
    return address


def is_listed(address: str) -> bool:
    return any(_plain(address) in network for network in settings.DELIVERY_NETWORKS if network != PUBLIC)


def is_allowed(address: str) -> bool:
    """An administrator of the application must not be able to reach whatever its host can."""
    plain = _plain(address)
    is_public = plain.is_global and not (plain.is_multicast or plain.is_reserved)
    return is_listed(address) or (is_public and PUBLIC in settings.DELIVERY_NETWORKS)


def obstacle(address: str, is_encrypted: bool = True) -> str:
    if not is_allowed(address):
        return "This installation doesn't deliver to that address. Its network must be in INDEXADMIN_DELIVERY_NETWORKS."
    if not (is_encrypted or is_listed(address)):
        return "Use https. Plain http is only for a network that INDEXADMIN_DELIVERY_NETWORKS lists."
    return ""


def connect(host: str, port: int, is_encrypted: bool = True) -> socket.socket:
    """To the very address that was checked, since a name may resolve otherwise a moment later."""
    if not settings.DELIVERY_NETWORKS:
        raise UnreachableError("Delivery is off: INDEXADMIN_DELIVERY_NETWORKS is empty.")
    try:
        found = [str(one[4][0]) for one in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)]
    except (OSError, UnicodeError) as error:
        raise UnreachableError(f"The name {host} can't be looked up: {cause(error)}.") from None
    fault = obstacle(found[0], is_encrypted)
    for address in [one for one in found if not obstacle(one, is_encrypted)][:4]:
        try:
            return socket.create_connection((address, port), SILENCE_SECONDS)
        except OSError as error:
            fault = f"The server can't be reached: {cause(error)}."
    raise UnreachableError(fault)


@contextmanager
def limited(connection: socket.socket) -> Iterator[None]:
    """Cuts the connection where what is done within takes too long."""
    cut = threading.Event()
    with connection.dup() as handle:  # TLS takes the original over

        def end() -> None:
            cut.set()
            with suppress(OSError):
                handle.shutdown(socket.SHUT_RDWR)

        timer = threading.Timer(LONGEST_SECONDS, end)
        timer.start()
        try:
            yield
        except Exception:
            if not cut.is_set():
                raise
        finally:
            timer.cancel()
    if cut.is_set():  # even with no error, as half an answer can pass for a whole one
        raise UnreachableError(f"The server hadn't finished after {LONGEST_SECONDS:g} seconds.")
