"""Hand freed memory back to the system."""

from __future__ import annotations

import ctypes
import sys
from contextlib import suppress


def release_freed() -> None:
    """Return freed memory to the operating system, where the C library would keep it.

    glibc keeps what a thread has freed for that thread, so large tasks that take turns on threads would add up.
    """
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)
