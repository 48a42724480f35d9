"""Runs commands as on a computer unlike this one: python other_computer.py COMMANDS_AS_JSON.

Workers are spawned, and so import this too. There are no hard links, locks or POSIX-only calls,
and a file that we open as text without naming its encoding is an error.
"""

import ctypes
import errno
import json
import multiprocessing
import os
import sys
import warnings
from contextlib import suppress


def _unsupported(*_, **__):
    raise OSError(errno.ENOTSUP, os.strerror(errno.ENOTSUP))


def _take_away():
    warnings.filterwarnings("error", category=EncodingWarning, module="archiver")
    os.link = os.symlink = _unsupported
    for name in ("fork", "chown", "fchmod", "pread", "sched_getaffinity", "O_NONBLOCK"):
        vars(os).pop(name, None)
    with suppress(ImportError):
        import fcntl

        fcntl.lockf = fcntl.flock = _unsupported
    with suppress(ImportError):
        import msvcrt

        msvcrt.locking = _unsupported
    load = ctypes.CDLL
    ctypes.CDLL = lambda name, *more, **options: load(name, *more, **options) if name else object()


_take_away()

if __name__ == "__main__":
    from archiver.cli.main import main

    multiprocessing.set_start_method("spawn")
    for words in json.loads(sys.argv[1]):
        print(f"\nstatus {main(words, standalone_mode=False) or 0}", flush=True)
