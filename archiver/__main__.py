"""The start of the `archiver` process, and of `python -m archiver`."""

import gc

from archiver.work import collect_garbage_seldom


def run() -> None:
    collect_garbage_seldom()
    from archiver.cli.main import main

    try:
        main()
    finally:
        # Python would search all that is left for cycles before it exits.
        gc.freeze()


if __name__ == "__main__":
    run()
