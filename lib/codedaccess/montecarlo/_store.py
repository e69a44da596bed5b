"""Finished batches on disk: one append-only JSON Lines file for each point.

The first line records the format and the point's identity; every later line is one batch with
a checksum. Nothing is rewritten, so a crash can spoil only the line being written, and the
reader skips any line whose checksum fails.
"""

import hashlib
import json
import os
import re
import zlib
from pathlib import Path
from typing import Any

from codedaccess.montecarlo._tally import Sums, Tally

FORMAT = "codedaccess-tally"
VERSION = 1


class Journal:
    """The stored batches of one point."""

    def __init__(self, folder: str | os.PathLike[str], identity: dict[str, Any]) -> None:
        self._header = {"format": FORMAT, "version": VERSION, **identity}
        self._key = hashlib.sha256(json.dumps(self._header).encode()).hexdigest()[:20]
        label = re.sub(r"\W", "", identity["scheme"].rpartition(".")[2], flags=re.ASCII)[:60]
        self.path = Path(folder) / f"{label}-{self._key}.jsonl"
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise NotADirectoryError(f"store must be a folder, but {folder} is not one") from None
        self._has_header = False

    def load(self) -> dict[tuple[int, int], Tally]:
        """The intact batches, by index and number of frames."""
        batches: dict[tuple[int, int], Tally] = {}
        if not self.path.exists():
            return batches
        with self.path.open(encoding="utf-8-sig", errors="replace") as lines:
            for line in lines:
                try:
                    record = json.loads(line)
                except ValueError:
                    continue
                if not isinstance(record, dict):
                    continue
                if record.get("format") == FORMAT:
                    self._check_version(record)
                    self._has_header = True
                elif record.pop("checksum", None) == self._checksum(record):
                    metrics = record["metrics"]
                    scales = {name: sums.pop("scale") for name, sums in metrics.items()}
                    batches[record["batch"], record["frames"]] = Tally(
                        record["frames"], {name: Sums(**s) for name, s in metrics.items()}, scales
                    )
        return batches

    def append(self, index: int, tally: Tally) -> None:
        metrics = {
            name: {"scale": tally.scales[name], **sums._asdict()}
            for name, sums in tally.sums.items()
        }
        record = {"batch": index, "frames": tally.frames, "metrics": metrics}
        lines = [] if self._has_header else [self._header]
        lines.append({**record, "checksum": self._checksum(record)})
        text = "".join(json.dumps(line) + "\n" for line in lines).encode()
        try:
            with self.path.open("a+b") as file:
                if file.tell():
                    file.seek(-1, os.SEEK_END)
                    if file.read(1) != b"\n":  # an earlier write was cut short
                        text = b"\n" + text
                file.write(text)
        except OSError as error:
            raise OSError(
                error.errno,
                f"cannot write to the store ({error.strerror}); the batches already there are "
                "safe, and a rerun resumes from them",
                str(self.path),
            ) from error
        self._has_header = True

    def _checksum(self, record: dict[str, Any]) -> str:
        """Covers the point's key too, so a line from another point's file never counts."""
        return f"{zlib.crc32((self._key + json.dumps(record)).encode()):08x}"

    def _check_version(self, header: dict[str, Any]) -> None:
        if header.get("version") != VERSION:
            raise ValueError(
                f"{self.path} has store format version {header.get('version')!r}, and this "
                f"library reads version {VERSION}; upgrade codedaccess or choose another store"
            )
