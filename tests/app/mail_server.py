"""An SMTP server on loopback that answers as a test tells it to."""

from contextlib import contextmanager

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from django.test import override_settings

from tests.app.processes.debian import free_port

HANG_UP = "hang up"


class MailServer:
    """`answers` gives, by stage, the reply for the next messages. `only` limits that to one recipient."""

    def __init__(self):
        self.answers, self.only, self.received, self.greetings = {}, None, [], 0

    def _answer(self, stage, server, recipient=None):
        answer = self.answers.get(stage) if self.only in (None, recipient) else None
        if answer == HANG_UP:
            server.transport.close()
        return answer

    async def handle_EHLO(self, server, session, envelope, hostname, responses):
        self.greetings += 1
        session.host_name = hostname
        return [answer] if (answer := self._answer("hello", server)) else responses

    async def handle_HELO(self, server, session, envelope, hostname):
        return self._answer("hello", server)

    def authenticate(self, server, *_):
        answer = self._answer("auth", server)
        return AuthResult(success=not answer, handled=False, message=answer)

    async def handle_MAIL(self, server, session, envelope, address, options):
        envelope.mail_from = address
        return self._answer("sender", server) or "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return self._answer("recipient", server, address) or "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if answer := self._answer("data", server, envelope.rcpt_tos[0]):
            return answer
        self.received += envelope.rcpt_tos
        return "250 OK"

    async def handle_QUIT(self, server, session, envelope):
        return self._answer("goodbye", server) or "221 Bye"


@contextmanager
def mail_server():
    handler, port = MailServer(), free_port()
    how = {"authenticator": handler.authenticate, "auth_require_tls": False, "ready_timeout": 60}
    running = Controller(handler, "127.0.0.1", port, server_hostname="mail.test.invalid", **how)
    place = {"EMAIL_HOST": "127.0.0.1", "EMAIL_PORT": port, "EMAIL_HOST_USER": "me", "EMAIL_HOST_PASSWORD": "secret"}
    running.start()
    try:
        with override_settings(EMAIL_BACKEND="django.core.mail.backends.smtp.EmailBackend", **place):
            yield handler
    finally:
        running.stop()
