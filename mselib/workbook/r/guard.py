"""Run R, pass it our standard input, and end it when that closes. It is a script, and imports no mselib.

The pipe closes however Python ends, and R would not notice while it was busy in a rule.
"""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress


def guard(folder: str, command: list[str]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C ends Python, and that ends R
    # R's own temporary folder goes inside ours, since a killed R cannot remove it.
    r = subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, env=os.environ | {"TMPDIR": folder})
    os.closerange(1, 3)  # so that Python sees the end of the output if R quits
    try:
        with suppress(OSError):
            for line in sys.stdin.buffer:
                r.stdin.write(line)  # type: ignore[union-attr]
    finally:
        r.kill()
        r.wait()
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    guard(sys.argv[1], sys.argv[2:])
