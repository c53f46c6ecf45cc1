"""Confine this process: Landlock for files, and seccomp for the network and what Landlock misses.

Neither needs root, and neither can be undone.
"""

import ctypes
import errno
import os
import site
import socket
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import hoggfit
from hoggfit_grading.limits import MB, Limits

_SYSTEM = (
    "/bin /lib /lib64 /usr/bin /usr/lib /usr/lib64 /usr/local/lib /usr/share /proc "
    "/sys/devices/system/cpu /etc/ld.so.cache /etc/localtime /etc/fonts /etc/mime.types "
    "/dev/urandom /dev/zero"
)
_REFUSED = (
    "connect io_uring_setup setsid setpgid truncate setrlimit unshare setns "
    "shmget msgget semget mq_open add_key keyctl"
)
# Landlock lets these touch any file. They report success, so that copying a file still works.
_IGNORED = (
    "chmod fchmod fchmodat fchmodat2 chown fchown lchown fchownat utime utimes futimesat "
    "utimensat setxattr lsetxattr fsetxattr removexattr lremovexattr fremovexattr"
)


def unavailable() -> str | None:
    """Why notebooks cannot be contained on this machine, or None if they can."""
    if sys.platform != "linux":
        return "it needs Linux"
    from py_landlock import LandlockError, get_abi_version

    try:
        get_abi_version()
    except (LandlockError, OSError):
        return "this kernel has no Landlock (Linux 5.13 or later, with it enabled)"
    try:
        import pyseccomp  # noqa: F401
    except (RuntimeError, OSError):
        return "libseccomp is not installed"
    return None


def _without(path: Path, private: Sequence[Path]) -> Iterator[Path]:
    """`path`, or as much of its contents as leaves out everything private."""
    if path in private or not path.exists():
        return
    if any(secret.is_relative_to(path) for secret in private):
        for child in path.iterdir():
            if not child.is_symlink():
                yield from _without(child, private)
    else:
        yield path


def _restrict_files(scratch: Path, private: Sequence[Path]) -> None:
    from py_landlock import AccessFs, Landlock

    here = Path(__file__).resolve().parents[1]
    private = [*(path.resolve() for path in private), here / "solutions"]
    python = [sys.prefix, sys.base_prefix, *site.getsitepackages(), site.getusersitepackages()]
    readable: list[str | Path] = [*_SYSTEM.split(), *python, Path(hoggfit.__file__).parent, here]
    rules = Landlock(strict=False)
    for root in readable:
        for path in _without(Path(root).resolve(), private):
            access = AccessFs.READ_FILE | AccessFs.EXECUTE
            rules.add_path_rule(
                path, access=access | AccessFs.READ_DIR if path.is_dir() else access
            )
    rules.add_path_rule(os.devnull, access=AccessFs.READ_FILE | AccessFs.WRITE_FILE)
    rules.allow_read_write(scratch)
    rules.add_path_rule(scratch, access=AccessFs.MAKE_SOCK | AccessFs.REFER)
    rules.apply()


def _restrict_calls() -> None:
    if sys.platform != "linux":
        raise OSError("seccomp needs Linux.")
    import pyseccomp as seccomp

    rules, refuse = seccomp.SyscallFilter(seccomp.ALLOW), seccomp.ERRNO(errno.EPERM)
    for names, action in ((_REFUSED, refuse), (_IGNORED, seccomp.ERRNO(0))):
        for name in names.split():
            if seccomp.resolve_syscall(seccomp.Arch.NATIVE, name) != -1:
                rules.add_rule(action, name)
    # asyncio and multiprocessing use pairs of local stream sockets. A kernel needs no others.
    for call in ("socket", "socketpair"):
        rules.add_rule(refuse, call, seccomp.Arg(0, seccomp.NE, socket.AF_UNIX))
        for kind in (socket.SOCK_DGRAM, socket.SOCK_RAW):
            rules.add_rule(refuse, call, seccomp.Arg(1, seccomp.MASKED_EQ, 0xF, kind))
    rules.add_rule(refuse, "prlimit64", seccomp.Arg(2, seccomp.NE, 0))
    rules.load()


def _drop_privileges() -> None:
    """Under root, give up root's powers: capset(version 3, no capabilities)."""
    if sys.platform == "linux" and os.geteuid() == 0:
        ctypes.CDLL(None).capset((ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)())


def cap_resources(limits: Limits) -> None:
    """Backstops for what could grow faster than the grader's watchdog looks."""
    if sys.platform != "linux":
        return
    import resource

    with open("/proc/loadavg", encoding="ascii") as load:
        tasks = int(load.read().split()[3].split("/")[1])
    caps = {
        resource.RLIMIT_DATA: (limits.memory_mb + 300) * MB,
        resource.RLIMIT_FSIZE: limits.output_mb * MB,
        resource.RLIMIT_NPROC: tasks + 500 + 20 * limits.processes,
        resource.RLIMIT_CORE: 0,
    }
    for kind, cap in caps.items():
        hard = resource.getrlimit(kind)[1]
        resource.setrlimit(kind, (cap := cap if hard < 0 else min(cap, hard), cap))


def contain(scratch: Path, private: Sequence[Path]) -> None:
    """From now on: read only Python and the system's libraries, write only in `scratch`."""
    if reason := unavailable():
        raise OSError(f"Cannot contain this kernel: {reason}.")
    _restrict_files(scratch, private)
    _restrict_calls()
    _drop_privileges()
