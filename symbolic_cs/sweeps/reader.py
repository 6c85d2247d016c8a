"""Reading a results file back, also after an editor or a spreadsheet has saved it."""

from __future__ import annotations

import csv
import itertools
import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TextIO
from urllib.parse import unquote

import numpy as np

from ..cluster.expression import plain_text
from ..cluster.files import text_encoding
from ..errors import InputError, notify
from .layout import FAILURE_NOTE, FORMAT, FORMAT_NOTE, Saved, fixed_checksum, number_checksum, part_path
from .result import Sweep

BATCH = 2**16
_NOTE = re.compile(r"""[\s,;|"\ufeff]*#\s*([^:,;"\t]+):([^,;"\t]*)""")
_NO_CELLS = re.compile(r"""[\s,;|"\ufeff\x1a]*(#|$)""")
_NUMERIC = re.compile(r"[-+−]?(?:[0-9.,][-+−0-9.,e]*|inf|nan)", re.IGNORECASE)


@dataclass
class _Head:
    """Everything but the rows, wherever sorting has put it."""

    notes: dict[str, str] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    worded: list[tuple[int, str]] = field(default_factory=list)  # numbered lines, one of which names the columns

    def note(self, key: str) -> str:
        if key not in self.notes:
            raise InputError(f"the line '# {key}: ...' is missing")
        return self.notes[key]


def _read_head(file: TextIO) -> _Head:
    head = _Head()
    for number, line in enumerate(file, 1):
        if line[0] in "-0123456789":
            continue
        if match := _NOTE.match(line):
            key, value = (unquote(" ".join(part.split())) for part in match.groups())
            if key == FAILURE_NOTE:
                head.failures.append(value)
            elif head.notes.setdefault(key, value) != value and key.startswith(("fingerprint", "fixed ", "swept ")):
                raise InputError(f"line {number} states {key!r} a second time; are two sweeps pasted together?")
        elif "cs" in line.lower() and len(head.worded) < 100:
            head.worded.append((number, line))
    if FORMAT_NOTE not in head.notes:
        raise InputError(f"this is no result of a sweep, or it has lost its '#' lines ('# {FORMAT_NOTE}: {FORMAT}')")
    if head.notes[FORMAT_NOTE] != str(FORMAT):
        raise InputError(f"format {head.notes[FORMAT_NOTE]} is not known to this release, which reads format {FORMAT}")
    return head


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _find_columns(head: _Head, names: list[str]) -> tuple[int, str, list[int]]:
    """The number of the line of names, the delimiter, and the place of each column."""
    spelling = str.casefold if len({name.casefold() for name in names}) == len(names) else str  # t may be a coupling
    for (number, line), delimiter in itertools.product(head.worded, ",;\t|"):
        cells = [spelling(cell) for cell in _cells(line.lstrip("\ufeff"), delimiter)]
        if all(cells.count(spelling(name)) == 1 for name in names):
            return number, delimiter, [cells.index(spelling(name)) for name in names]
    raise InputError(f"no line names each of the columns {', '.join(names)} once")


def _number(text: str, place: str) -> float:
    try:
        return float(plain_text(text).replace(",", ".").replace("_", " "))  # no number here has thousands
    except ValueError:
        raise InputError(f"{place}: {text[:40]!r} is not a number") from None


def _slow_rows(lines: list[str], first: int, delimiter: str, places: list[int]) -> Iterator[list[float]]:
    for number, line in enumerate(lines, first):
        cells = [] if _NO_CELLS.match(line) else _cells(line.replace("\x1a", ""), delimiter)
        if any(map(_NUMERIC.fullmatch, cells)):  # else a title or a remark; a row lost this way is missed later
            if len(cells) <= max(places):
                raise InputError(f"line {number} has {len(cells)} cells, too few for the columns")
            yield [_number(cells[place], f"line {number}") for place in places]


def _read_rows(file: TextIO, head: _Head, names: list[str]) -> np.ndarray:
    """As [column, row]."""
    names_line, delimiter, places = _find_columns(head, names)
    parts, first = [np.empty((0, len(places)))], 1
    # The head goes in a batch of its own, so that clean rows take numpy's fast path.
    while lines := list(itertools.islice(file, min(names_line, BATCH) if first == 1 else BATCH)):
        if 0 <= names_line - first < len(lines):
            lines[names_line - first] = ""
        try:
            if not lines[0].strip():
                raise ValueError  # numpy warns of a batch without data
            parts.append(np.loadtxt(lines, delimiter=delimiter, usecols=places, comments=None, ndmin=2))
        except ValueError:
            parts.append(np.reshape(list(_slow_rows(lines, first, delimiter, places)), (-1, len(places))))
        first += len(lines)
    return np.concatenate(parts).T


def _arrange(table: np.ndarray, head: _Head, swept: list[str]) -> dict[str, np.ndarray]:
    """Put the rows of table[column, row] in the grid's order, and give the axes."""
    stated = [re.fullmatch(r"([0-9]{1,9}) .*from (\S+) to (\S+)", head.note(f"swept {name}")) for name in swept]
    matches = [match for match in stated if match]
    if len(matches) < len(swept):
        raise InputError("a line '# swept ...' is damaged")
    size = math.prod(int(match[1]) for match in matches)
    if table.shape[1] != size:
        saved = Saved.find(head.notes.get("saved", ""))
        hint = "; it was stopped, so run it again to finish it" if saved and saved.rows < size else ""
        raise InputError(f"there are {table.shape[1]} rows, but the sweep has {size} points{hint}")
    axes, position = {}, np.zeros(size, int)
    for name, column, match in zip(swept, table, matches):
        values = np.unique(column)
        if len(values) != int(match[1]) or np.isnan(values[-1]):
            raise InputError(f"the column {name} holds {len(values)} different numbers, but {match[1]} were swept")
        index = np.searchsorted(values, column)
        if _number(match[2], f"swept {name}") > _number(match[3], f"swept {name}"):
            values, index = values[::-1], len(values) - 1 - index
        axes[name], position = values, position * len(values) + index
    if not np.bincount(position, minlength=size).all():
        raise InputError("some points are there twice, and others not at all")
    for column in table:
        column[position] = column.copy()
    return axes


def _unchanged(table: np.ndarray, fixed: dict[str, float], saved: Saved | None) -> bool:
    checksum = fixed_checksum(fixed)
    for start in range(0, table.shape[1], BATCH):
        checksum = number_checksum(table[:, start : start + BATCH], checksum)
    return saved is not None and saved.numbers == checksum


def _read(file: TextIO, check: bool) -> Sweep:
    head = _read_head(file)
    names = head.note("columns").split()
    if "cs" not in names:
        raise InputError("the line '# columns: ...' is damaged")
    swept, quantities = names[: names.index("cs")], names[names.index("cs") :]
    for key in ("system", "level cost", *quantities):
        head.note(key)
    fixed = {key[6:]: _number(text, key) for key, text in head.notes.items() if key.startswith("fixed ")}
    file.seek(0)
    table = _read_rows(file, head, names)
    axes = _arrange(table, head, swept)
    if check and not _unchanged(table, fixed, Saved.find(head.note("saved"))):
        raise InputError(
            "the numbers are not those that the sweep wrote: they were edited, or rounded by a spreadsheet. "
            "load(..., check=False) takes them as they are"
        )
    shape = tuple(map(len, axes.values()))
    values = {name: column.copy().reshape(shape) for name, column in zip(quantities, table[len(swept) :])}
    head.notes.pop("saved", None)
    return Sweep(axes, values, fixed, tuple(head.failures), head.notes)


def failure_message(failed: int, size: int) -> str:
    return f"{failed:,} of {size:,} points failed, and hold NaN"


def reported(result: Sweep) -> Sweep:
    if result.failures:
        notify(f"{failure_message(len(result.failures), result['cs'].size)}; the first is {result.failures[0]}")
    return result


def read_sweep(path: str | os.PathLike[str], check: bool = True) -> Sweep:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {path!r}")
    path = os.path.expanduser(path)
    try:
        with open(path, "rb") as raw:
            encoding = text_encoding(raw.read(4))
        with open(path, encoding=encoding) as file:
            return _read(file, check)
    except OSError as error:
        hint = "; its sweep is not finished" if os.path.exists(part_path(path)) else ""
        raise InputError(f"cannot read {path}: {error.strerror}{hint}") from None
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 or UTF-16 text; save it as CSV in UTF-8") from None
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def load(path: str | os.PathLike[str], *, check: bool = True) -> Sweep:
    """The results in a sweep's file. With `check`, numbers that were changed after it was written are an error."""
    return reported(read_sweep(path, check))
