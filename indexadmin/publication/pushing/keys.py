"""SSH keys: the pins of a licensee's host keys, and the key with which we sign in."""

import hashlib
import re
from base64 import b64decode, b64encode
from dataclasses import dataclass

from cryptography.hazmat.primitives import serialization as forms
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from indexadmin.core.refusals import RefusalError

# By the type of a key, the algorithms that prove it.
ALGORITHMS = {
    **{name: (name,) for name in ("ssh-ed25519", *(f"ecdsa-sha2-nistp{bits}" for bits in (256, 384, 521)))},
    "ssh-rsa": ("rsa-sha2-512", "rsa-sha2-256"),
}
_TYPE = re.compile(rf"(?<!\S)({'|'.join(ALGORITHMS)})\s+(\S+)")
_FINGERPRINT = re.compile(r"SHA256:[A-Za-z0-9+/]{43}(?![A-Za-z0-9+/])")


@dataclass(frozen=True)
class Pin:
    type: str  # empty where only the fingerprint was given
    fingerprint: str

    def __str__(self) -> str:
        return f"{self.type} {self.fingerprint}".strip()


def fingerprint_of(key: bytes) -> str:
    return f"SHA256:{b64encode(hashlib.sha256(key).digest()).decode().rstrip('=')}"


def pins(text: str) -> list[Pin]:
    """Each line is a public key, a line of known_hosts, or a fingerprint."""
    lines = [line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")]
    if not lines:
        raise RefusalError("Give the server's host key.")
    return [_pin(number, line) for number, line in enumerate(lines, 1)]


def _pin(number: int, line: str) -> Pin:
    typed = _TYPE.search(line)
    if fingerprint := _FINGERPRINT.search(line):
        return Pin(typed[1] if typed else "", fingerprint[0])
    try:
        if typed and not line.startswith("@"):  # which marks a revoked key, or an authority's
            forms.load_ssh_public_key(typed[0].encode())
            return Pin(typed[1], fingerprint_of(b64decode(typed[2])))
    except (ValueError, NotImplementedError):
        pass
    # Never quoted: it may be a private key, pasted by mistake.
    raise RefusalError(
        f"Host key {number} is neither a whole Ed25519, ECDSA or RSA public key nor a SHA256 fingerprint."
    )


def new_pair() -> tuple[str, str]:
    """The private half, and the line for authorized_keys."""
    key = Ed25519PrivateKey.generate()
    private = key.private_bytes(forms.Encoding.PEM, forms.PrivateFormat.OpenSSH, forms.NoEncryption())
    public = key.public_key().public_bytes(forms.Encoding.OpenSSH, forms.PublicFormat.OpenSSH)
    return private.decode(), f"{public.decode()} indexadmin"
