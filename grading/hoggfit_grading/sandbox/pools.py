"""Runs inside a grading kernel: lets multiprocessing's pools work within containment and limits."""

import ctypes
import mmap
import os
import sys
from multiprocessing import heap, synchronize
from types import SimpleNamespace
from typing import Any

_WORKERS = 2  # in a pool of one for each core, which could pass the limit on processes
_REAL: Any = vars(synchronize)["_multiprocessing"]
_KEPT: list[object] = []  # for good, since Python would close each as the file that it is not


def _semaphore(kind: int, value: int, most: int, name: str, is_for_fork: bool) -> Any:
    """One in memory that only forked processes share. The usual kind is a file in /dev/shm."""
    if not is_for_fork:
        return _REAL.SemLock(kind, value, most, name, is_for_fork)
    memory = ctypes.c_char.from_buffer(mmap.mmap(-1, mmap.PAGESIZE))
    if ctypes.CDLL(None).sem_init(ctypes.byref(memory), 1, value):
        raise ValueError(f"A semaphore cannot start at {value}.")
    semaphore = _REAL.SemLock._rebuild(ctypes.addressof(memory), kind, most, None)
    _KEPT.append((memory, semaphore))
    return semaphore


def install() -> None:
    """Containment closes /dev/shm, since every program on the computer keeps things there."""
    for name in {"cpu_count", "process_cpu_count"} & set(vars(os)):
        setattr(os, name, lambda: _WORKERS)
    if sys.platform == "linux":
        vars(synchronize)["_multiprocessing"] = SimpleNamespace(SemLock=_semaphore)
        heap.Arena._dir_candidates = []  # type: ignore[attr-defined]
