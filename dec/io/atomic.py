"""Writing a file so that it is either complete or untouched."""

import errno
import os
import secrets
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, and move it over `path` if all goes well.

    A link is followed, and a file that is replaced hands on its mode and, if it may, its owner.
    """
    with atomic_paths(path) as (scratch,):
        yield scratch


@contextmanager
def atomic_paths(*paths: Path) -> Iterator[list[Path]]:
    """As `atomic_path`, for files that belong together: none moves until all are on the disk."""
    scratches: list[Path] = []
    moves: dict[Path, Path] = {}
    try:
        for path in paths:
            if _is_stream(path):
                scratches.append(path)
                continue
            target = Path(os.path.realpath(path))
            # The name leaves out the target's, which may already be as long as a name can be.
            scratch = target.with_name(f".{secrets.token_hex(6)}.partial{path.suffix[:16]}")
            _create(scratch, target)
            scratches.append(scratch)
            moves[scratch] = target
        yield scratches
        for scratch, target in moves.items():
            _finish(scratch, target)
        for scratch, target in moves.items():
            scratch.replace(target)
        for folder in {target.parent for target in moves.values()}:
            _sync_folder(folder)
    finally:
        for scratch in moves:
            scratch.unlink(missing_ok=True)


def write_texts(texts: Mapping[Path, str]) -> None:
    """Write text files, and replace none until all of them are written."""
    with atomic_paths(*texts) as scratches:
        for scratch, text in zip(scratches, texts.values(), strict=True):
            scratch.write_bytes(text.encode())


def _is_stream(path: Path) -> bool:
    """Whether a path is a pipe or a device, which must be written to and not replaced."""
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        return False
    if stat.S_ISDIR(mode):
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    return not stat.S_ISREG(mode)


def _create(scratch: Path, target: Path) -> None:
    """Make the scratch file, which is private until it takes the mode of the one it replaces."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        scratch.touch(0o600 if target.exists() else 0o666, exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from None


def _finish(scratch: Path, target: Path) -> None:
    with scratch.open("rb+") as file:
        # Some file systems have no modes, and only a group's members may give a file to it.
        with suppress(OSError):
            old = target.stat()
            for user in (old.st_uid, -1) if hasattr(os, "chown") else ():
                with suppress(OSError):
                    os.chown(scratch, user, old.st_gid)
            scratch.chmod(stat.S_IMODE(old.st_mode))
        os.fsync(file.fileno())


def _sync_folder(folder: Path) -> None:
    """Make the new name last through a power cut, on systems that can open a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
