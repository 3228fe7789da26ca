"""Runs a real PostgreSQL server on loopback. A machine without one fails the test."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import psutil
import psycopg


def _program(name):
    # Debian keeps these off the path, in a folder for each major version.
    installed = sorted(
        Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), key=lambda path: float(path.parts[-3])
    )
    found = installed[-1] if installed else shutil.which(name)
    assert found, f"PostgreSQL's {name} is missing: install the package `postgresql`"
    return found


class Postgres:
    """Use as `with Postgres() as postgres`, and give `postgres.new_database()` to --registry."""

    def __init__(self, standby_of=None):
        self._primary = standby_of

    def __enter__(self):
        # PostgreSQL refuses to run as root, and no other user can enter pytest's folders.
        self._user = "postgres" if os.geteuid() == 0 else None
        self._folder = Path(tempfile.mkdtemp(prefix="bitrill-postgres-"))
        self._numbers = count(1)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        try:
            if self._user:
                shutil.chown(self._folder, self._user)
            if self._primary:
                source = self._primary._url("postgres")
                self._run("pg_basebackup", "-d", source, "-R", "--checkpoint=fast", "--no-sync")
            else:
                self._run("initdb", "--auth=trust", "--username=bitrill", "--no-sync", "--locale=C")
            self.start()
        except BaseException:
            shutil.rmtree(self._folder)
            raise
        return self

    def __exit__(self, *_):
        try:
            self.stop()
        finally:
            shutil.rmtree(self._folder)

    @property
    def pid(self):
        return int((self._folder / "data" / "postmaster.pid").read_text().split()[0])

    def start(self):
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories=''"
        self._run("pg_ctl", "start", "--wait", "--log=log", f"--options={options}")

    def stop(self):
        """As a crash would: without a checkpoint, and without a word to the clients."""
        if (self._folder / "data" / "postmaster.pid").exists():
            self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def promote(self):
        self._run("pg_ctl", "promote", "--wait")

    @contextmanager
    def frozen(self):
        """Connections stay open, and nothing answers on them."""
        master = psutil.Process(self.pid)
        master.send_signal(signal.SIGSTOP)
        processes = [master, *master.children()]
        try:
            for process in processes:
                process.send_signal(signal.SIGSTOP)
            yield
        finally:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(signal.SIGCONT)

    def new_database(self):
        """The URL of an empty database."""
        name = f"registry_{next(self._numbers)}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def _url(self, database):
        return f"postgresql://bitrill@127.0.0.1:{self.port}/{database}"

    def _run(self, program, *arguments):
        # subprocess's own `user` needs a real fork, which gRPC's threads may not survive.
        switch = ["setpriv", f"--reuid={self._user}", f"--regid={self._user}", "--clear-groups"]
        done = subprocess.run(
            [*(switch if self._user else ()), _program(program), *arguments, "-D", "data"],
            cwd=self._folder,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, f"{program} failed: {done.stdout}{done.stderr}"
