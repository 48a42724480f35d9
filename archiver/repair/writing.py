"""Puts the drafts on disk, so that a run cut short at any point can be finished by the next.

All files are first written whole into hidden folders beside them, and only then renamed into place.
Between those steps a journal records each file's MD5 before and after. With it the next run tells a
checksum entry that is stale because of the repair from one that was wrong already.
"""

import json
import os
import re
import signal
import stat
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress

from archiver.atomic import rename
from archiver.errors import ArchiverError
from archiver.layout.finder import is_inside
from archiver.odl.files import open_regular
from archiver.repair.pending_files import Draft, Drafts, stamp
from archiver.scan.checksums import md5_of
from archiver.work import Progress

FORMAT_VERSION = 1
WORK_FOLDER = ".archiver-fix"
_JOURNAL = "journal.json"
_OURS = re.compile(r"[0-9]+\.draft|journal\.(?:json|draft)")
_MOST_LOCKS = 32
_JOURNAL_BYTES = 2**28

EarlierDigests = dict[str, list[str]]


@contextmanager
def locked(roots: Iterable[str], waiting: Callable[[str], None]) -> Iterator[None]:
    """Keeps other runs out of these folders, and of any that holds them or lies in them."""
    tops = sorted({os.path.realpath(root) for root in roots})
    with suppress(ValueError):  # Folders on two drives lie in no common one.
        tops = [os.path.commonpath(tops)] if len(tops) > _MOST_LOCKS else tops
    above = {folder for top in tops for folder in _parents(top)}
    with ExitStack() as stack:
        # All runs take their locks in one order, so none can wait on another for ever.
        for folder in sorted(above.union(tops)):
            # Where folders cannot be locked, files are still compared before they are replaced.
            with suppress(OSError, ImportError):
                import fcntl

                descriptor = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                kind = fcntl.LOCK_EX if folder in tops else fcntl.LOCK_SH
                try:
                    fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
                except BlockingIOError:
                    waiting(folder)
                    fcntl.flock(descriptor, kind)
        yield


def _parents(folder: str) -> Iterator[str]:
    while (parent := os.path.dirname(folder)) != folder:
        yield (folder := parent)


def read_journal(root: str) -> EarlierDigests:
    path = os.path.join(root, WORK_FOLDER, _JOURNAL)
    if not os.path.lexists(path):
        return {}
    try:
        with open_regular(path) as file:
            journal = json.loads(file.read(_JOURNAL_BYTES))
        if journal["format_version"] > FORMAT_VERSION:
            raise ArchiverError("is from a later archiver", path=path, mend="Upgrade archiver.")
        return {str(new): [*map(str, olds)] for new, olds in journal["earlier_md5"].items()}
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        mend = "Remove it, and check the checksums."
        raise ArchiverError("is not the journal of a repair", path=path, mend=mend) from None


def tidy(folders: Iterable[str], *, keep_journal: bool = False) -> None:
    """Remove our own files, and nothing else, from the work folders."""
    for folder in folders:
        work = os.path.join(folder, WORK_FOLDER)
        with suppress(OSError):
            for name in [] if os.path.islink(work) else os.listdir(work):
                if _OURS.fullmatch(name) and not (keep_journal and name == _JOURNAL):
                    os.unlink(os.path.join(work, name))
            os.rmdir(work)


def write(
    drafts: Drafts,
    roots: list[str],
    earlier_digests: EarlierDigests | None,
    progress: Progress | None,
) -> None:
    """Write every draft. `earlier_digests` is None if no checksum list covers these files."""
    paths = sorted(drafts.by_path)
    roots = [root for root in roots if any(is_inside(path, root) for path in paths)]
    folders = {*roots, *map(os.path.dirname, paths)}
    staged: dict[str, str] = {}
    try:
        for number, path in enumerate(paths, 1):
            with _explained(path):
                staged[path] = _work_file(os.path.dirname(path), f"{number}.draft")
                _store(staged[path], drafts.by_path[path].chunks(path), os.stat(path))
            if progress:
                progress("writing", number, len(paths))
        for path in paths:
            if stamp(path) != drafts.stamps[path]:
                mend = "Nothing was changed. Run the command again."
                raise ArchiverError("changed while it was being mended", path=path, mend=mend)
        for root in roots if earlier_digests is not None else ():
            with _explained(root):
                _write_journal(root, _extended(earlier_digests or {}, drafts))
        with _uninterrupted():
            _swap(staged)
            tidy(roots)
    finally:
        tidy(folders, keep_journal=True)


def replace_file(path: str, chunks: Iterable[bytes], md5: str) -> None:
    """Give one file new contents, all at once. If `md5` is given, they must have that MD5."""
    folder, before = os.path.dirname(path), stamp(path)
    tidy([folder], keep_journal=True)
    try:
        with _explained(path, "The file is as it was. Make room, or make the folder writable."):
            draft = _work_file(folder, "0.draft")
            _store(draft, chunks, os.stat(path))
            if stamp(path) != before or (md5 and md5_of(Draft().chunks(draft)) != md5):
                mend = "It is left as it is. Run the command again."
                raise ArchiverError("changed while it was being mended", path=path, mend=mend)
        _swap({path: draft})
    finally:
        tidy([folder], keep_journal=True)


def _swap(staged: dict[str, str]) -> None:
    for path, draft in staged.items():
        with _explained(path, "Every file is whole. Run the command again to finish."):
            rename(draft, path)
    for folder in {os.path.dirname(path) for path in staged}:
        _sync(folder)


def _extended(earlier_digests: Mapping[str, list[str]], drafts: Drafts) -> EarlierDigests:
    extended = {new: set(olds) for new, olds in earlier_digests.items()}
    for path in drafts.by_path:
        own = drafts.digests(path)
        earlier = own.union(*(earlier_digests.get(digest, ()) for digest in own))
        extended.setdefault(new := drafts.digest(path), set()).update(earlier - {new})
    return {new: sorted(olds) for new, olds in extended.items()}


def _write_journal(root: str, earlier_digests: EarlierDigests) -> None:
    draft = _work_file(root, "journal.draft")
    _store(
        draft,
        [json.dumps({"format_version": FORMAT_VERSION, "earlier_md5": earlier_digests}).encode()],
    )
    rename(draft, os.path.join(root, WORK_FOLDER, _JOURNAL))
    _sync(os.path.dirname(draft))
    _sync(root)


def _work_file(folder: str, name: str) -> str:
    work = os.path.join(folder, WORK_FOLDER)
    if os.path.islink(work):
        raise ArchiverError("is a link, and is in the way", path=work, mend="Remove it.")
    os.makedirs(work, exist_ok=True)
    return os.path.join(work, name)


def _store(path: str, chunks: Iterable[bytes], like: os.stat_result | None = None) -> None:
    with open(path, "xb") as file:
        if like:
            with suppress(OSError, AttributeError):  # Only some users may give a file away.
                os.chown(path, like.st_uid, like.st_gid)
            os.chmod(path, stat.S_IMODE(like.st_mode))
        file.writelines(chunks)
        file.flush()
        os.fsync(file.fileno())


def _sync(folder: str) -> None:
    with suppress(OSError):  # Not every system can.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _explained(path: str, mend: str | None = None) -> Iterator[None]:
    """Turn an OSError into a message that names the file and says what to do."""
    try:
        yield
    except OSError as error:
        mend = mend or "Nothing was changed. Make room on the disk, or make the folder writable."
        raise ArchiverError(f"cannot be written: {error.strerror}", path=path, mend=mend) from None


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C until the block ends, so that all files are renamed or none."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, area: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if pressed:
        signal.raise_signal(signal.SIGINT)
