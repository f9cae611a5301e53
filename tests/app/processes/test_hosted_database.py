"""Debian's PostgreSQL set up as hosted ones are: nothing but TLS, and defaults that someone else chose."""

import shutil
import subprocess
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path
from unittest.mock import patch
from urllib.parse import urlencode

import environ
import psycopg
import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, Encoding, NoEncryption, PrivateFormat
from django.core.management import call_command
from django.db import connection, connections

from indexadmin.core.backups import back_up, restore
from indexadmin.core.clients import client
from indexadmin.home import Home, SetupError
from indexadmin.oversight.verifying import verify_everything
from tests.app.processes.harness import ROOT, Site, eventually

FIRST_RELEASE = ROOT / "tests" / "fixtures" / "0.1.0" / "backup.tar"
ODD_DEFAULTS = {
    "extra_float_digits": "0",
    "DateStyle": "SQL, DMY",
    "IntervalStyle": "sql_standard",
    "TimeZone": "Asia/Kathmandu",
    "client_encoding": "LATIN1",
    "bytea_output": "escape",
    "standard_conforming_strings": "off",
    "array_nulls": "off",
    "default_transaction_isolation": "serializable",
    "synchronous_commit": "off",
    "statement_timeout": "1min",
    "idle_in_transaction_session_timeout": "1min",
}


def certify(folder, name):
    """Valid on any date, since the tests' clock may be moved and that of the programs that they start not."""
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    period = datetime(2000, 1, 1), datetime(2200, 1, 1)
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number(), *period)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), critical=False)
        .add_extension(x509.BasicConstraints(ca=True, path_length=None), critical=True)
        .sign(key, SHA256())
    )
    locking = NoEncryption() if name == "server" else BestAvailableEncryption(b"open sesame")
    (folder / f"{name}.crt").write_bytes(certificate.public_bytes(Encoding.PEM))
    (folder / f"{name}.key").touch(0o600)
    (folder / f"{name}.key").write_bytes(key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, locking))


class Hosted:
    def __init__(self, debian, folder):
        self._debian, self.folder = debian, folder
        for name in ("server", "client"):
            certify(folder, name)
        with psycopg.connect(debian.superuser_url, autocommit=True) as server:
            data = Path(server.execute("SHOW data_directory").fetchone()[0])
            for name in ("server.crt", "server.key", "client.crt"):
                shutil.chown(shutil.copy(folder / name, data), data.owner())
            (data / "pg_hba.conf").write_text(
                "hostssl all postgres 127.0.0.1/32 scram-sha-256\n"
                "hostssl all all 127.0.0.1/32 scram-sha-256 clientcert=verify-ca\n"
            )
            for name, value in (ODD_DEFAULTS | {"ssl": "on", "ssl_ca_file": "client.crt"}).items():
                server.execute(f"ALTER SYSTEM SET {name} = '{value}'")
            server.execute("SELECT pg_reload_conf()")
        eventually(self._encrypts)

    def _encrypts(self):
        with psycopg.connect(self._debian.superuser_url) as server:
            return server.pgconn.ssl_in_use

    def url(self, **changes):
        """Of a new database."""
        files = {"sslrootcert": "server.crt", "sslcert": "client.crt", "sslkey": "client.key"}
        asked = {"sslmode": "verify-full", "channel_binding": "require", "sslpassword": "open sesame"}
        query = {name: self.folder / file for name, file in files.items()} | asked | changes
        return f"{self._debian.variables()['DATABASE_URL']}?{urlencode(query)}"

    @contextmanager
    def in_use(self, **changes):
        connections.close_all()
        try:
            with patch.dict(connection.settings_dict, environ.Env.db_url_config(url := self.url(**changes))):
                yield url
        finally:
            connections.close_all()


@pytest.fixture(scope="module")
def hosted(debian, tmp_path_factory):
    return Hosted(debian, tmp_path_factory.mktemp("the certificates"))


def ask(query, *values):
    with connection.cursor() as cursor:
        cursor.execute(query, values)
        return cursor.fetchone()


def test_a_backup_goes_in_and_out_over_tls_with_every_digit_and_letter(live, hosted, tmp_path):
    live.load("securities", "security,name,currency,exchange,country", "F,東京 \\ Fir's,USD,XNYS,US")
    live.close("2024-01-08", A=100 / 3 + 70)
    back_up(tmp_path / "embedded.tar", Home.current())
    source = tmp_path / "embedded.tar"
    for name in ("first.tar", "second.tar"):
        with hosted.in_use():
            restore(source, Home.current())
            assert verify_everything().differences == []
            assert ask("SELECT name FROM market_security WHERE code = 'F'") == ("東京 \\ Fir's",)
            back_up(source := tmp_path / name, Home.current())


def test_values_come_back_as_they_were_written(hosted):
    values = (0.1 + 0.2, date(2024, 1, 2), timedelta(days=-1, hours=2), b"\\\x00\xff", "é \\ 東", ["a", None])
    with hosted.in_use():
        assert ask("SELECT %s::float8, %s::date, %s::interval, %s::bytea, %s::text, %s::text[]", *values) == values
        assert ask("SELECT '2024-01-02 23:30Z'::timestamptz::text") == ("2024-01-02 23:30:00+00",)
        names = ("transaction_isolation", "synchronous_commit", "statement_timeout")
        assert [ask(f"SHOW {name}")[0] for name in names] == ["read committed", "on", "0"]


def test_the_addresss_own_options_are_kept_unless_they_would_lose_digits(hosted):
    with hosted.in_use(options="-c statement_timeout=9min -c work_mem=7MB -c extra_float_digits=-5"):
        names = ("statement_timeout", "work_mem", "extra_float_digits")
        assert [ask(f"SHOW {name}")[0] for name in names] == ["9min", "7MB", "3"]
        with client("psql", "-XAtc", "SHOW work_mem", stdout=subprocess.PIPE) as psql:
            assert psql.stdout.read() == b"7MB\n"
            assert "sesame" not in " ".join(psql.args)


def test_the_dump_checks_the_servers_certificate_itself(hosted, tmp_path, capfd):
    with hosted.in_use(sslrootcert=shutil.copy(hosted.folder / "server.crt", tmp_path / "root.crt")):
        connection.ensure_connection()
        shutil.copy(hosted.folder / "client.crt", tmp_path / "root.crt")
        with pytest.raises(SetupError, match="no backup was made"):
            back_up(tmp_path / "backup.tar", Home.current())
    assert "certificate verify failed" in capfd.readouterr().err
    assert not (tmp_path / "backup.tar").exists()


def test_a_client_with_no_tls_refuses_where_the_application_is_encrypted(hosted, tmp_path, capfd):
    with (
        hosted.in_use(sslmode="prefer", channel_binding="prefer"),
        patch("indexadmin.core.clients._libpq", lambda: None),
        pytest.raises(SetupError, match="no backup was made"),
    ):
        back_up(tmp_path / "backup.tar", Home.current())
    assert '"require" invalid when SSL support is not compiled in' in capfd.readouterr().err


@pytest.mark.slow
def test_the_first_releases_database_is_upgraded_and_its_backup_restored_with_no_system_client(empty, hosted):
    with hosted.in_use() as url, Site(DATABASE_URL=url, PATH="") as site:
        restore(FIRST_RELEASE, Home.current())
        site.home.path.mkdir()
        site.home.files.symlink_to(Home.current().files)
        site.run("upgrade")
        call_command("migrate", check_unapplied=True)
        (before,) = (site.home.path / "backups").iterdir()
        with Site(DATABASE_URL=hosted.url(), PATH="") as other:
            other.run("restore", before)
            assert other.run("verify").stdout.startswith("Verified.")
