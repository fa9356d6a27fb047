"""Measuring memory, which takes a process of its own."""

import ctypes
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import psutil


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def resident_bytes(pid=None):
    return psutil.Process(pid).memory_info().rss


def peak_bytes():
    return 1024 * int(re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[1])


def trimmed_resident_bytes():
    """After the allocator has given back what is free, which later work would otherwise fill unseen."""
    ctypes.CDLL(None).malloc_trim(0)
    return resident_bytes()


class _Heap(ctypes.Structure):
    _fields_ = (("_", ctypes.c_size_t * 4), ("mapped", ctypes.c_size_t), ("__", ctypes.c_size_t * 2))
    _fields_ += (("in_use", ctypes.c_size_t), ("___", ctypes.c_size_t * 2))


def allocated_bytes():
    """By glibc's count. For a few megabytes, the resident size says more of what was freed before."""
    (count := ctypes.CDLL(None).mallinfo2).restype = _Heap
    return (heap := count()).in_use + heap.mapped
