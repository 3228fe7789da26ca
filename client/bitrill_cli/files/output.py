"""Writes a result. A file appears complete or not at all, and never replaces a needed file."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count

from bitrill_cli.console.failures import Failure, blaming
from bitrill_cli.console.terminal import STDOUT, write_all
from bitrill_cli.files import needed
from bitrill_cli.files.source import Source

_TEMPORARY_PREFIX, _TEMPORARY_SUFFIX = ".bitrill-", ".tmp"


class Output:
    def __init__(self, name: str, descriptor: int, *, is_new_file: bool = False) -> None:
        self.name = name
        self.descriptor = descriptor
        self.is_new_file = is_new_file
        self.bytes_written = 0
        self.is_writing = False

    @property
    def has_reader(self) -> bool:
        """Whether a person or a pipeline reads the output as it is written."""
        return os.isatty(self.descriptor) or stat.S_ISFIFO(os.fstat(self.descriptor).st_mode)

    @property
    def is_regular_file(self) -> bool:
        return stat.S_ISREG(os.fstat(self.descriptor).st_mode)

    def write(self, data: bytes) -> None:
        # A write error stays an OSError, which ends the run: a full disk would fail later files
        # too.
        self.is_writing = True
        try:
            write_all(self.descriptor, data)
        except OSError as error:
            error.filename = self.name
            raise
        self.is_writing = False
        self.bytes_written += len(data)


def is_temporary(name: str) -> bool:
    return name.startswith(_TEMPORARY_PREFIX) and name.endswith(_TEMPORARY_SUFFIX)


@contextmanager
def open_output(
    path: str,
    *,
    force: bool,
    source: Source | None = None,
    inherit: bool = False,
    durable: bool = False,
    only_copy: bool = False,
) -> Iterator[Output]:
    """Open a file, a device, a FIFO, or `-` for standard output.

    With `inherit`, a new file gets the source's owner, mode and times. With `durable`, it is synced
    to disk when the `with` block ends. With `only_copy`, a failure keeps what was written as
    NAME.partial.
    """
    existing = os.fstat(STDOUT) if path == "-" else _status(path)
    name = "stdout" if path == "-" else path
    if existing:
        _refuse_if_needed(name, existing, source)

    if force and path != "-" and os.path.islink(path) and not _is_system_link(path):
        existing = None  # the link itself is replaced, and its target is left alone
    if path == "-" or (existing and os.path.islink(path) and _is_stdout(existing)):
        yield Output(name, STDOUT)
        return
    if existing and stat.S_ISDIR(existing.st_mode):
        raise Failure(f"{path}: {os.strerror(errno.EISDIR)}")
    holds_no_data = existing and stat.S_IFMT(existing.st_mode) in (stat.S_IFCHR, stat.S_IFIFO)
    if os.path.lexists(path) and not holds_no_data and not force:
        raise _exists(path)

    if existing and not stat.S_ISREG(existing.st_mode):
        with open(path, "wb", buffering=0) as device:
            yield Output(path, device.fileno())
    else:
        model = source.status if inherit and source and source.is_named_file else None
        # A crash must not leave an empty file in place of the one that was replaced.
        durable = durable or bool(existing)
        with _new_file(path, force, model, existing, durable, only_copy) as output:
            yield output


def _refuse_if_needed(name: str, existing: os.stat_result, source: Source | None) -> None:
    if source and needed.holds_data(existing) and os.path.samestat(existing, source.status):
        raise Failure(f"{name}: the output is the same file as the input")
    need = needed.need_of(existing)
    if need is None or (source and need.made_from == needed.identity(source.status)):
        return
    # In `-c * > all`, the shell has emptied that input already.
    if need.status.st_size or not stat.S_ISREG(existing.st_mode):
        raise Failure(f"{name}: the output is the same file as {need.role}")


@contextmanager
def _new_file(
    path: str,
    force: bool,
    model: os.stat_result | None,
    replaced: os.stat_result | None,
    durable: bool,
    only_copy: bool,
) -> Iterator[Output]:
    if not os.path.basename(path):
        raise Failure(f"{path!r} is not a file's name")
    final = os.path.realpath(path) if _is_system_link(path) else path
    folder = os.path.realpath(os.path.dirname(final))
    temporary = os.path.join(folder, _TEMPORARY_PREFIX + os.urandom(8).hex() + _TEMPORARY_SUFFIX)
    access = model or replaced
    try:
        with blaming(path, OSError):
            flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
            descriptor = os.open(temporary, flags, 0o600 if access else 0o666)
        with open(descriptor, "wb", buffering=0) as file:
            yield Output(path, descriptor, is_new_file=True)
            with blaming(path, OSError):
                if access:
                    _copy_access(access, descriptor)
                if model:
                    with suppress(PermissionError):
                        os.utime(descriptor, ns=(model.st_atime_ns, model.st_mtime_ns))
                if durable:
                    os.fsync(descriptor)
                file.close()  # a network file system reports a full disk only now
                if force or not _link(temporary, final, path):
                    os.replace(temporary, final)
                if durable:
                    _sync_folder(folder)
    except BaseException as error:
        if only_copy and os.path.exists(temporary) and os.path.getsize(temporary):
            kept, temporary = _set_aside(temporary, path), ""
            error.add_note(f"what was recorded is in {kept}")
        raise
    finally:
        with suppress(OSError):
            os.unlink(temporary)


def _set_aside(temporary: str, path: str) -> str:
    """Rename it to NAME.partial. Returns its name, which is unchanged if the rename fails."""
    names = (f"{path}.partial{number or ''}" for number in count())
    free = next(name for name in names if not os.path.lexists(name))
    with suppress(OSError):
        os.rename(temporary, free)
        return free
    return temporary


def _link(temporary: str, final: str, path: str) -> bool:
    """Unlike a rename, a link cannot replace a file that has appeared in the meantime."""
    try:
        os.link(temporary, final)
    except OSError:
        if os.path.lexists(final):
            raise _exists(path) from None
        return False  # the file system has no links
    return True


def _copy_access(model: os.stat_result, descriptor: int) -> None:
    mode = model.st_mode & 0o777
    try:
        os.fchown(descriptor, -1, model.st_gid)
    except OSError:
        # The file has another group, which gets no more access than everyone.
        mode &= ~0o070 | (mode & 0o007) << 3
    with suppress(OSError):  # some file systems have no modes, and only root can change the owner
        os.fchmod(descriptor, mode)
        os.fchown(descriptor, model.st_uid, -1)


def _sync_folder(folder: str) -> None:
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:  # a folder that we may write to but not read
        os.sync()
        return
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _status(path: str) -> os.stat_result | None:
    with blaming(path, OSError), suppress(FileNotFoundError):
        return os.stat(path)
    return None


def _is_system_link(path: str) -> bool:
    """Whether it is a name like /dev/stderr or /dev/fd/3, which must never be replaced itself."""
    folder = os.path.realpath(os.path.dirname(path)) + "/"
    is_system = folder.startswith(("/dev/", "/proc/")) and not folder.startswith("/dev/shm/")
    return is_system and os.path.islink(path)


def _is_stdout(status: os.stat_result) -> bool:
    return os.path.samestat(status, os.fstat(STDOUT))


def _exists(path: str) -> Failure:
    return Failure(f"{path}: already exists: use -f to overwrite it")
