"""The start of the `archiver` process, and of `python -m archiver`."""

import gc
import os

from archiver.work import collect_garbage_seldom


def run() -> None:
    collect_garbage_seldom()
    # Our matrices are tiny, and OpenBLAS's idle threads spin on the cores that workers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from archiver.cli.main import main

    try:
        main()
    finally:
        # Python would search all that is left for cycles before it exits.
        gc.freeze()


if __name__ == "__main__":
    run()
