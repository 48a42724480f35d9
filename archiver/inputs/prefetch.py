"""Reads the next chunk of a long table in a background thread."""

from collections.abc import Iterator
from itertools import islice
from typing import TypeVar

import numpy as np

Chunk = TypeVar("Chunk")


def prefetched(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """Yields the chunks, making the next in a thread. numpy releases the GIL, so both run.

    A table of one chunk starts no thread.
    """
    first = list(islice(chunks, 2))
    yield from first
    if len(first) < 2:
        return
    from concurrent.futures import ThreadPoolExecutor

    # Once it has freed a large block, glibc keeps freed memory instead of faulting it in again for
    # each chunk, which otherwise takes a third of the time.
    np.empty(16 << 20, np.uint8)
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, chunks, None)
        while (chunk := coming.result()) is not None:
            coming = thread.submit(next, chunks, None)
            yield chunk
