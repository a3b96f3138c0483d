"""Hubs and a PostgreSQL of our own, on loopback, for the tests and the benchmark."""

import contextlib
import datetime
import ipaddress
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import serialization

from fieldkit.hub.app import application, listen, server
from fieldkit.hub.service import Hub
from fieldkit.logbook.hub_store import HubStore
from fieldkit.sync.keys import SigningKey

NO_POSTGRES = "needs Debian's postgresql package, which .ci/run installs"


def postgres_programs():
    return max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=Path("/initdb")).parent


def has_postgres():
    return (postgres_programs() / "initdb").exists()


@contextlib.contextmanager
def postgres_cluster(durable=False):
    """Yields a function that gives the URL of a new, empty schema."""
    import psycopg

    # Not under pytest's folders: PostgreSQL will not run as root, and a socket's path is short.
    with tempfile.TemporaryDirectory(prefix="fieldkit-pg-", dir="/tmp") as folder:
        user = "postgres" if os.geteuid() == 0 else None
        if user:
            shutil.chown(folder, user)

        def call(program, *words):
            command = [postgres_programs() / program, "-D", f"{folder}/data", *words]
            subprocess.run(command, user=user, cwd=folder, check=True, capture_output=True)

        def fresh():
            url, schema = f"postgresql://hub@/postgres?host={folder}", f"s{secrets.token_hex(6)}"
            with psycopg.connect(url) as db:
                db.execute(f"CREATE SCHEMA {schema}")
            return f"{url}&options=-csearch_path%3D{schema}"

        call(
            "initdb",
            "--username=hub",
            "--auth=trust",
            "--no-sync",
            "--encoding=UTF8",
            "--no-locale",
        )
        settings = f"-k {folder} -c listen_addresses= -c fsync={'on' if durable else 'off'}"
        call("pg_ctl", "start", "--wait", "-l", f"{folder}/log", "-o", settings)
        try:
            yield fresh
        finally:
            call("pg_ctl", "stop", "--wait", "--mode=immediate")


def certificate(folder):
    """The files of a self-signed certificate for 127.0.0.1, and of its key."""
    key, today = SigningKey.generate(), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=hub"), datetime.timedelta(1)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    signed = (
        x509.CertificateBuilder(name, name, key._private.public_key(), 1, today - day, today + day)
        .add_extension(address, critical=False)
        .sign(key._private, None)
    )
    (folder / "cert.pem").write_bytes(signed.public_bytes(serialization.Encoding.PEM))
    key.save(folder / "key.pem")
    return folder / "cert.pem", folder / "key.pem"


class Running:
    """A hub on a thread. `traffic` has each request's path, headers, body and answer."""

    def __init__(self, database, *tls, **limits):
        self.database, self.hub = database, Hub(HubStore(database))
        self.traffic, self.cut = [], lambda path: False
        self._app = application(self.hub, **limits)
        self._server, listener = server(self, *tls), listen("127.0.0.1", 0)
        self.port = listener.getsockname()[1]
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.port}"
        self._thread = threading.Thread(target=self._server.run, args=([listener],), daemon=True)
        self._thread.start()

    async def __call__(self, scope, receive, send):
        seen = {
            "path": scope["path"],
            "headers": dict(scope["headers"]),
            "body": b"",
            "answer": b"",
        }
        self.traffic.append(seen)

        async def receiving():
            message = await receive()
            seen["body"] += message.get("body", b"")
            return message

        async def sending(message):
            if "body" in message and self.cut(scope["path"]):
                # The work is done, and the link drops halfway through the answer.
                half = message["body"][: len(message["body"]) // 2]
                message = message | {"body": half, "more_body": True}
            seen["answer"] += message.get("body", b"")
            await send(message)

        await self._app(scope, receiving, sending)

    def requests(self, route):
        return [seen for seen in self.traffic if seen["path"] == route]

    def enrol(self, *crews, role="crew"):
        for crew in crews:
            self.hub.enrol(crew.key, role)

    def sql(self, statement, values=()):
        with self.hub.store._open(writing=True) as run:
            cursor = run(statement, values)
            return cursor.fetchall() if cursor.description else None

    def backup(self):
        return self.sql("SELECT id, kind, signer, content FROM hub_parcels ORDER BY seq")

    def restore(self, rows):
        with self.hub.store._open(writing=True) as run:
            run("DELETE FROM hub_parcels")
            for row in rows:
                run("INSERT INTO hub_parcels (id, kind, signer, content) VALUES (?, ?, ?, ?)", row)

    def close(self):
        self._server.should_exit = True
        self._thread.join(60)


@contextlib.contextmanager
def hub_process(database, source=None, tls=()):
    """`fieldkit hub serve`, and its URL. `source` is the folder of another version to run."""
    command = [
        sys.executable,
        "-m",
        "fieldkit",
        "hub",
        "serve",
        "--port=0",
        f"--database={database}",
        *map("--tls-{}={}".format, ("cert", "key"), tls),
    ]
    with subprocess.Popen(command, cwd=source, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().split()[-1]
        finally:
            process.kill()
