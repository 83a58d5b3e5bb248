"""Looking at processes that a test has started."""

from contextlib import suppress

import psutil


def survivors(processes):
    """Those that still run. A zombie has ended, though nobody has collected it yet."""
    running = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                running.append(process)
    return running
