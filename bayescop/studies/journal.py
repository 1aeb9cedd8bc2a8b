"""The saved replicates of a simulation: a line of JSON each, so that a kill loses none."""

import json
import os
from collections.abc import Container
from pathlib import Path
from typing import Any

from bayescop.errors import InputError
from bayescop.studies.definition import Simulation
from bayescop.studies.replicates import FIGURES
from bayescop.tables.output import write_atomically

FORMAT = 2
NAME = "replicates.jsonl"


class Journal:
    """The file of a study's finished replicates. Its first line says which study that is.

    Attributes
    ----------
    records
        The replicates, by truth, rows and number.
    """

    def __init__(self, folder: Path | None, study: Simulation) -> None:
        self.records: dict[tuple[str, int, int], dict[str, Any]] = {}
        self._path = folder / NAME if folder else None
        methods = {method.name: method.options for method in study.methods}
        heading = {"format": 1, "seed": study.seed, "prob": study.prob, "methods": methods}
        if study.tail_share:
            heading |= {"format": 2, "tail_share": study.tail_share}
        if self._path and self._path.exists():
            self._read(self._path, json.loads(json.dumps(heading)))
        elif self._path:
            write_atomically({self._path: json.dumps(heading).encode()})

    def _read(self, path: Path, heading: dict[str, Any]) -> None:
        saved, *records = map(_parsed, _content(path).split(b"\n"))
        if not isinstance(saved.get("format"), int):
            raise InputError(f"{path} is not the output of a study. Choose another folder.")
        if saved["format"] > FORMAT:
            raise InputError(f"{path} has format {saved['format']}, which needs a later bayescop.")
        for key in ("seed", "prob", "methods", "tail_share"):
            if saved.get(key) != heading.get(key):
                raise InputError(
                    f"{path} holds replicates of a study with other {key}. Choose another folder, "
                    "or delete that file to start again."
                )
        # A replicate whose line is damaged is run again.
        self.records = {_key(record): record for record in records if _is_whole(record)}

    def add(self, record: dict[str, Any]) -> None:
        """Keep a finished replicate."""
        self.records[_key(record)] = record
        if self._path is None:
            return
        try:
            with self._path.open("ab") as file:
                # The line break comes first, so that it ends a line that a kill left unfinished.
                file.write(b"\n" + json.dumps(record, separators=(",", ":")).encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"Cannot write {self._path}: {error.strerror}.") from error


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        content = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return content if isinstance(content, dict) else {}


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _is_whole(record: dict[str, Any]) -> bool:
    match record:
        case {
            "truth": str(),
            "rows": int(),
            "replicate": int(),
            "family": str() | None,
            "seconds": int() | float(),
            "methods": dict(outcomes),
        }:
            return all(map(_is_an_outcome, outcomes.values()))
    return False


def _is_an_outcome(outcome: Any) -> bool:
    match outcome:
        case {"error": str()} if len(outcome) == 1:
            return True
        case {"winners": dict(winners), "left_out": dict(left_out), "figures": list(rows)}:
            are_text = all(isinstance(x, str) for x in (*winners.values(), *left_out.values()))
            return are_text and all(_are_figures(row, winners) for row in rows)
    return False


def _are_figures(row: Any, weightings: Container[str]) -> bool:
    match row:
        case [str(weighting), bool(), str(), str(), *numbers] if len(row) == len(FIGURES):
            return weighting in weightings and all(isinstance(x, float) for x in numbers)
    return False


def _key(record: dict[str, Any]) -> tuple[str, int, int]:
    return record["truth"], record["rows"], record["replicate"]
