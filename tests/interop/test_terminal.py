"""What the commands show on a terminal while they work."""

import fcntl
import os
import pty
import struct
import termios

from harness import LIGHTPATH


def read_until(terminal, part):
    shown = b""
    while part not in shown:
        shown += os.read(terminal, 4096)
    return shown


def test_a_slow_command_shows_its_progress_and_leaves_its_output_alone(demo, start):
    terminal, theirs = pty.openpty()
    rows_and_columns = struct.pack("HHHH", 24, 100, 0, 0)
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, rows_and_columns)
    demo.pause()
    words = ["what-if", "--each-cut", "--server", demo.address]
    command = start(LIGHTPATH, *words, stderr=theirs, env={"TERM": "xterm"})
    os.close(theirs)
    read_until(terminal, b"trying it on a copy (")
    demo.resume()
    read_until(terminal, b" of 37 failures")

    output = command.stdout.read()
    assert output.startswith("failure ") and "\x1b" not in output
    assert command.wait() == 0
    os.close(terminal)
