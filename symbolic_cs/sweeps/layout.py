"""What the writer and the reader of a results file must agree on. docs/sweeps.md describes the format."""

from __future__ import annotations

import os
import re
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

FORMAT = 1
FORMAT_NOTE = "symbolic-cs sweep format"
FAILURE_NOTE = "failed"


def part_path(path: str | os.PathLike[str]) -> Path:
    """Where the rows are until the sweep is finished."""
    return Path(f"{path}.part")


def fixed_checksum(fixed: Mapping[str, float]) -> int:
    """Where the checksum of the numbers starts."""
    return zlib.crc32(" ".join(f"{name}={value!r}" for name, value in sorted(fixed.items())).encode())


def number_checksum(table: np.ndarray, start: int) -> int:
    """Continue the checksum over table[column, point].

    It sees 7 significant digits, so that it survives a program which keeps 15.
    """
    bits = np.where(np.isnan(table), np.nan, table + 0.0).T.astype("<f8", order="C").view("<u8")
    return zlib.crc32(((bits + np.uint64(1 << 27)) >> np.uint64(28)).astype("<u8").tobytes(), start)


class Saved(NamedTuple):
    """How much of a file is safely written. Its text has a fixed width, so that it can be renewed in place."""

    rows: int
    failed: int
    length: int  # in bytes, after the row of names
    text: int  # the CRC-32 of those bytes
    numbers: int  # see number_checksum

    def __str__(self) -> str:
        return "rows={:09d} failed={:09d} bytes={:012d} text={:08x} numbers={:08x}".format(*self)

    @staticmethod
    def find(text: str) -> Saved | None:
        match = re.search(r"rows=(\d{9}) failed=(\d{9}) bytes=(\d{12}) text=([0-9a-f]{8}) numbers=([0-9a-f]{8})", text)
        return Saved(*map(int, match.groups(), (10, 10, 10, 16, 16))) if match else None
