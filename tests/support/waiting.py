"""Wait for something to become true. The limit is there to end a hang, not to judge speed."""

import time

PATIENCE = 90


def until(condition, what="the condition", patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result
