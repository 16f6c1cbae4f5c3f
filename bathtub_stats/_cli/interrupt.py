"""Ctrl-C while the command imports scipy must not print a traceback. A library user is left alone.

Both ways to start the command import the package before any of the command's own code runs, so
the package imports this first.
"""

import os
import signal
import sys


def _leave(*_: object) -> None:
    os._exit(130)  # an exception could be turned into an ImportError by a compiled module


def _is_the_command() -> bool:
    program = "".join(sys.argv[:1])
    if program == "-m":  # Python has not yet put the module's path here
        return sys.orig_argv[-len(sys.argv)].removeprefix("-m") == __name__.partition(".")[0]
    return os.path.basename(program).removesuffix(".exe") == "bathtub-stats"


def restore() -> None:
    if signal.getsignal(signal.SIGINT) is _leave:
        signal.signal(signal.SIGINT, signal.default_int_handler)


if _is_the_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, _leave)
