"""`debug()` on a pseudo-terminal."""

import os
import select
import subprocess
import sys
import termios

PROGRAM = """
import branescope
sim = branescope.Simulation(branescope.Model.open("dosing"), seed=1)
sim.step(20)
for _ in range(2):
    sim.debug()
    print("back at", sim.steps, "with", "kept" in sim.command("marks"))
    print("read", input("line? "))
"""
# Only a program that hangs takes this many seconds.
TIMEOUT = 300


def test_the_run_comes_back_from_the_screen_and_so_does_the_keyboard() -> None:
    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    settings = termios.tcgetattr(theirs)

    def expect(text: str) -> None:
        seen = b""
        while not seen.endswith(text.encode()):
            assert select.select([ours], [], [], TIMEOUT)[0], seen
            seen += os.read(ours, 1)

    child = subprocess.Popen(
        [sys.executable, "-c", PROGRAM],
        stdin=theirs,
        stdout=theirs,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm-256color"},
        start_new_session=True,
    )
    try:
        for keys, step in (b":step 5\r:mark kept\rq", 25), (b":back 7\rq", 18):
            expect("Reactions")
            os.write(ours, keys)
            expect(f"back at {step} with True")
            expect("line? ")
            os.write(ours, b"typed\n")
            expect("read typed")
        assert child.wait(TIMEOUT) == 0
        assert termios.tcgetattr(theirs) == settings
    finally:
        child.kill()
        os.close(ours)
        os.close(theirs)
