"""A destination's secrets, encrypted under the secret key, which neither the database nor a backup holds."""

import json
from base64 import urlsafe_b64encode
from dataclasses import asdict, dataclass

from cryptography.fernet import Fernet, InvalidToken
from django.utils.crypto import salted_hmac


def _cipher() -> Fernet:
    return Fernet(urlsafe_b64encode(salted_hmac("destinations", "secrets", algorithm="sha256").digest()))


@dataclass(frozen=True, repr=False)
class Secrets:
    password: str = ""
    private_key: str = ""
    target: str = ""  # a webhook's path and query
    signing_key: str = ""

    def locked(self) -> str:
        return _cipher().encrypt(json.dumps(asdict(self)).encode()).decode()

    @classmethod
    def unlocked(cls, text: str) -> "Secrets | None":
        """None where they were stored under another secret key."""
        try:
            return cls(**json.loads(_cipher().decrypt(text)))
        except InvalidToken:
            return None
