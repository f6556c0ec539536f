"""What matters only for a folder on a mounted disk."""

import contextlib
import errno
import os
from pathlib import Path

import psutil

#: The folder that a file system keeps for itself at its mount point.
LOST_AND_FOUND = "lost+found"


def neighbor(directory: Path, suffix: str) -> Path | None:
    """Return `directory` with a `suffix`, if that can be made, and would be on the same disk."""
    if len(os.fsencode(directory.name + suffix)) > 255:  # the limit of most file systems
        return None
    if directory.is_dir() and (_is_mount_point(directory) or not is_writable(directory.parent)):
        return None
    return Path(f"{directory}{suffix}")


def _is_mount_point(directory: Path) -> bool:
    # A folder that is bound from the same disk, as a container's may be, is only in the table.
    with contextlib.suppress(OSError):
        if str(directory) in {disk.mountpoint for disk in psutil.disk_partitions(all=True)}:
            return True
    return os.path.ismount(directory)


def is_writable(directory: Path) -> bool:
    """Say whether this process may add to a `directory`, and delete from it."""
    effective = os.access in os.supports_effective_ids
    return os.access(directory, os.W_OK | os.X_OK, effective_ids=effective)


def flush(directory: Path, *, deep: bool) -> None:
    """Have a `directory` written out, so that it survives a power cut."""
    for parent, _, names in os.walk(directory) if os.name == "posix" else ():
        for name in (*names, "."):
            with contextlib.suppress(FileNotFoundError):
                flush_file(Path(parent, name), in_full=False)
        if not deep:
            break
    if directory.exists():
        flush_file(directory)


def flush_file(path: Path, *, in_full: bool = True) -> None:
    """Have one file written out, and `in_full` all that waits in the drive's cache under macOS."""
    if os.name != "posix":
        return
    import fcntl  # noqa: PLC0415

    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
        if in_full and hasattr(fcntl, "F_FULLFSYNC"):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOTTY):  # not every disk can
            raise
    finally:
        os.close(descriptor)
