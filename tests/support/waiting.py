"""Waiting on a condition."""

import time


def wait_until(condition, timeout_s=60.0, what="the condition"):
    """Call `condition` until its result is true, and return that result."""
    deadline = time.monotonic() + timeout_s
    pause_s = 0.01
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout_s:g} s in vain for {what}")
        time.sleep(pause_s)
        pause_s = min(pause_s * 1.5, 0.25)
    return result
