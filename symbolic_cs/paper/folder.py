"""The output folder. Files appear together at the end of a run, and replace only what an earlier run wrote."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError

MANIFEST = ".symbolic-cs-paper.json"
VERSION = 1


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _read_manifest(outdir: Path) -> set[str]:
    """The digests of the files that earlier runs wrote. Without a readable record, no file counts as theirs."""
    try:
        record = json.loads((outdir / MANIFEST).read_bytes())
        return set(record["sha256"]) if record["version"] == VERSION else set()
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return set()


def _write_manifest(outdir: Path, stage: Path, digests: set[str]) -> None:
    (stage / MANIFEST).write_text(json.dumps({"version": VERSION, "sha256": sorted(digests)}, indent=1))
    os.replace(stage / MANIFEST, outdir / MANIFEST)


def _is_ours(path: Path, digests: set[str]) -> bool:
    return path.is_file() and not path.is_symlink() and _digest(path) in digests


def _refuse_to_overwrite(outdir: Path, names: Sequence[str], digests: set[str]) -> None:
    paths = [outdir / name for name in names]
    taken = [path for path in paths if os.path.lexists(path) and not _is_ours(path, digests)]
    taken += sorted({path.parent for path in paths if os.path.lexists(path.parent) and not path.parent.is_dir()})
    if taken:
        more = f" and {len(taken) - 1} more" if taken[1:] else ""
        raise InputError(
            f"{taken[0]}{more} would be overwritten, and no earlier run left it as it is now; "
            "move it away, or choose another folder"
        )


@contextmanager
def staged(outdir: Path, names: Sequence[str], omitted: Sequence[str]) -> Iterator[Path]:
    """A scratch folder in which to write `names`. An earlier run's files among `omitted` would be stale, and go."""
    try:
        outdir.mkdir(parents=True, exist_ok=True)
        earlier = _read_manifest(outdir)
        _refuse_to_overwrite(outdir, names, earlier)
        with tempfile.TemporaryDirectory(prefix=".building-", dir=outdir) as scratch:
            stage = Path(scratch)
            for name in names:
                (stage / name).parent.mkdir(exist_ok=True)
            yield stage
            written = [name for name in names if (stage / name).exists()]
            _refuse_to_overwrite(outdir, written, earlier)  # a file may have come during the run
            digests = {_digest(stage / name) for name in written}
            _write_manifest(outdir, stage, earlier | digests)  # so that a run cut off while moving can be repeated
            for name in written:
                (outdir / name).parent.mkdir(exist_ok=True)
                shutil.move(stage / name, outdir / name)
            for name in {*names, *omitted} - {*written}:
                if _is_ours(outdir / name, earlier):
                    (outdir / name).unlink()
            _write_manifest(outdir, stage, digests)
    except FileExistsError:
        raise InputError(f"{outdir} is a file, not a folder") from None
    except OSError as error:
        raise InputError(f"cannot write to {outdir}: {error.strerror or error}") from error
