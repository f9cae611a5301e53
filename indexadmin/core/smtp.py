"""Handing one message to the mail server, and telling what its failure means."""

import re
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from smtplib import SMTPDataError, SMTPRecipientsRefused, SMTPResponseException, SMTPSenderRefused

from django.core.mail import EmailMessage, get_connection


class Blame(Enum):
    SERVER = auto()  # or our settings for it: whatever the code, no message was looked at, and none would get through
    MOMENT = auto()  # this message may get through later
    MESSAGE = auto()


@dataclass(frozen=True)
class Failure:
    blame: Blame
    fault: str  # for administrators, so with nothing of the subject or the text


def deliver(message: EmailMessage) -> Failure | None:
    server = get_connection()
    try:
        try:
            server.open()
        except SMTPResponseException as error:
            answer = _answer(error.smtp_code, error.smtp_error)
            return Failure(Blame.SERVER, f"The mail server refused the connection or its sign-in: {answer}")
        except (OSError, ValueError) as error:
            return Failure(Blame.SERVER, f"The mail server can't be reached: {error}")
        server.send_messages([message])
    except SMTPSenderRefused as error:
        return _refusal("sender", error.smtp_code, error.smtp_error)
    except SMTPRecipientsRefused as error:
        return _refusal("address", *next(iter(error.recipients.values())))
    except SMTPDataError as error:
        # Having read the message, a filter may quote its subject or a link. Only the codes are kept.
        status = re.match(r"[245]\.\d{1,3}\.\d{1,3}\b", _text(error.smtp_error))
        return _refusal("message", error.smtp_code, status[0] if status else "")
    except OSError as error:
        return Failure(Blame.MOMENT, f"The mail server broke off: {error}")
    except ValueError:
        return Failure(Blame.MESSAGE, "Its address, its subject or the sender's address can't be put into a message.")
    finally:
        with suppress(OSError):  # a failed goodbye undoes nothing
            server.close()
    return None


def _refusal(what: str, code: int, reply: bytes | str) -> Failure:
    if 500 <= code < 600:
        return Failure(Blame.MESSAGE, f"The mail server refused the {what}: {_answer(code, reply)}")
    return Failure(Blame.MOMENT, f"The mail server can't take the {what} just now: {_answer(code, reply)}")


def _text(reply: bytes | str) -> str:
    return reply.decode(errors="replace") if isinstance(reply, bytes) else reply


def _answer(code: int, reply: bytes | str) -> str:
    return " ".join(f"{code} {_text(reply)}".replace("\0", " ").split())[:300]
