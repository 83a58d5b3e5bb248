"""Runs `fleettwin up` as a user would, on free ports."""

import os
import re
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

from tests.support.ports import lasting_port
from tests.support.processes import survivors
from tests.support.rest import PATIENCE_S, Rest
from tests.support.waiting import wait_until

FLEETTWIN = (sys.executable, "-m", "services")
_START_S = 1200.0
"""A first start compiles the planner, perhaps on a busy computer."""


class LivePlant(Rest):
    """Ready when entered, stopped when left. A failure inside prints the logs."""

    def __init__(self, *arguments, command=FLEETTWIN, environment=None, cwd=None):
        port, self.mqtt_port = lasting_port(), lasting_port()
        super().__init__(f"http://127.0.0.1:{port}")
        ports = ("--port", port, "--mqtt-port", self.mqtt_port)
        self._command = [str(part) for part in (*command, "up", *arguments, *ports)]
        self._options = {"env": os.environ | (environment or {}), "cwd": cwd}

    def __enter__(self):
        self._output = tempfile.NamedTemporaryFile()
        self.process = subprocess.Popen(
            self._command,
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            **self._options,
        )
        try:
            wait_until(self._has_started, _START_S, "fleettwin up to be ready")
        except BaseException as error:
            self.__exit__(type(error))
            raise
        return self

    def __exit__(self, failure=None, *_):
        if failure:
            print(
                self.output(), *(f"--- {k}\n{v[-3000:]}" for k, v in self.logs().items()), sep="\n"
            )
        self.close()
        try:
            if self.process.poll() is None:
                self.stop()
        finally:
            self.process.kill()
            self.process.wait()
            self._output.close()

    def output(self):
        return Path(self._output.name).read_text()

    @property
    def folder(self):
        """The data folder, once it has been announced."""
        found = re.search(r"^  Data +(.*?)( \(temporary\))?$", self.output(), re.MULTILINE)
        return found and Path(found[1])

    def logs(self):
        files = sorted(self.folder.glob("logs/*.log")) if self.folder else []
        return {file.stem: file.read_text() for file in files if file.stem != "mongod"}

    def children(self):
        return survivors(psutil.Process(self.process.pid).children(recursive=True))

    def child(self, name):
        """The process of a service, `mongod` or `broker`; None while it does not run."""
        for child in self.children():
            with suppress(psutil.NoSuchProcess):
                line = " ".join(child.cmdline())
                mark = {"mongod": "mongod --dbpath", "broker": "mosquitto -c|amqtt_broker"}
                if re.search(mark.get(name, f"serve {name}$"), line):
                    return child
        return None

    def stop(self, number=signal.SIGINT):
        """Signal the process group, as a terminal does for Ctrl-C, and return the exit status."""
        os.killpg(self.process.pid, number)
        return self.process.wait(PATIENCE_S)

    def _has_started(self):
        assert self.process.poll() is None, f"fleettwin up ended:\n{self.output()}"
        return self.url in self.output()
