"""Cleans up after a supervisor that was killed. It runs as a script, on the standard library.

Each line on its standard input is JSON: the `pids` to stop and the `folders` to remove if the
input ends there. The input ends when the supervisor does, in whatever way.
"""

import json
import os
import shutil
import signal
import sys
import time

_GRACE_S = 15.0


def _send(pids: list[int], number: int) -> list[int]:
    """Signal the processes, and return those that still exist."""
    found = []
    for pid in pids:
        try:
            os.kill(pid, number)
        except OSError:
            continue
        found.append(pid)
    return found


def main() -> None:
    # A signal to the whole tree must not end the guardian before it has done its work.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    pids, folders = [], []
    for line in sys.stdin:
        duty = json.loads(line)
        pids, folders = duty["pids"], duty["folders"]

    pids = _send(pids, signal.SIGTERM)
    deadline = time.monotonic() + _GRACE_S
    while pids and time.monotonic() < deadline:
        time.sleep(0.05)
        pids = _send(pids, 0)
    _send(pids, signal.SIGKILL)
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main()
