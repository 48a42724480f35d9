"""Starts a fuzzing run from our own seeds, which it keeps out of the checkout."""

import sys
import tempfile
from pathlib import Path

import atheris


def fuzz(target, seeds, words):
    """Further arguments on the command line go to libFuzzer, such as -max_total_time=600."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, dictionary = Path(scratch, "seeds"), Path(scratch, "words")
        folder.mkdir()
        for number, seed in enumerate(seeds):
            (folder / str(number)).write_bytes(seed)
        spelt = ("".join(f"\\x{byte:02x}" for byte in word.encode("latin-1")) for word in words)
        dictionary.write_text("".join(f'"{word}"\n' for word in spelt))
        options = ["-timeout=20", "-rss_limit_mb=2048", f"-dict={dictionary}"]
        atheris.Setup([sys.argv[0], *options, *sys.argv[1:], str(folder)], target)
        atheris.Fuzz()
