"""From a study file to a checked description of the work. docs/studies.md has the format."""

import inspect
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayescop.data.checks import FEWEST_ROWS
from bayescop.errors import InputError, check_count, check_probability, check_seed
from bayescop.studies.methods import Method, methods_of
from bayescop.studies.tables import checked, listed, typed
from bayescop.studies.truths import Truth, truths_of
from bayescop.tables.limits import MOST_ROWS
from bayescop.tables.reading import read_table
from bayescop.tables.table import Table, numbered

_SMALLEST_SHARE = 0.001
_MOST_REPLICATES = 1_000_000
_MOST_BYTES = 1_000_000
_KEYS = ("title", "seed", "prob", "data", "simulation", "truth", "fit", "method")
_READING = [name for name in inspect.signature(read_table).parameters if name != "source"]


@dataclass(frozen=True)
class Study:
    """What both kinds of study have."""

    title: str
    seed: int
    prob: float
    methods: list[Method]


@dataclass(frozen=True)
class Analysis(Study):
    """Methods to compare on one table, which was read from ``path``."""

    table: Table
    path: Path


@dataclass(frozen=True)
class Simulation(Study):
    """Methods to compare on samples of each size from each truth."""

    truths: list[Truth]
    rows: list[int]
    replicates: int
    tail_share: float | None


def read_study(source: str | os.PathLike[str] | Mapping[str, Any]) -> Analysis | Simulation:
    """Read and check a file, or a mapping with the same content."""
    path = Path("study") if isinstance(source, Mapping) else Path(source)
    given = checked(source if isinstance(source, Mapping) else _parse(path), "the study", _KEYS)
    common = (
        typed(given.get("title", path.stem), "title", str),
        check_seed(given.get("seed", 1)),
        check_probability("prob", given.get("prob", 0.9)),
        methods_of(given.get("fit", {}), given.get("method", {"name": "fit"})),
    )
    if given.keys() & {"data", "simulation", "truth"} not in ({"data"}, {"simulation", "truth"}):
        raise InputError("A study has either [data], or else [simulation] and a [[truth]].")
    if "data" in given:
        reading = checked(given["data"], "[data]", ["path", *_READING], ["path"])
        file = path.parent / os.path.expanduser(typed(reading.pop("path"), "path", str))
        return Analysis(*common, read_table(file, **reading), file)

    sizes = checked(
        given["simulation"],
        "[simulation]",
        ("rows", "replicates", "tail_share"),
        ("rows", "replicates"),
    )
    rows = [
        check_count("rows", size, FEWEST_ROWS, MOST_ROWS) for size in listed(sizes["rows"], "rows")
    ]
    replicates = check_count("replicates", sizes["replicates"], 1, _MOST_REPLICATES)
    share = sizes.get("tail_share")
    if share is not None and not _SMALLEST_SHARE <= typed(share, "tail_share", float) <= 0.5:
        raise InputError(f"tail_share must lie between {_SMALLEST_SHARE} and 0.5, not {share!r}.")
    study = Simulation(
        *common, truths_of(given["truth"]), list(dict.fromkeys(rows)), replicates, share
    )
    in_all = replicates * len(study.truths) * len(study.rows)
    check_count("replicates times truths times sizes", in_all, 1, _MOST_REPLICATES)
    for family, dim in {(name, truth.dim): 0 for truth in study.truths for name in truth.families}:
        for method in study.methods:
            method.check(tuple(numbered(dim)), family)
    return study


def _parse(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
        check_count("The study file's size in bytes", len(content), 0, _MOST_BYTES)
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        return tomllib.loads("\n".join(content.decode(encoding).splitlines()))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not Unicode text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError(
            f"{path} has a number that is too long, or brackets that are too deep."
        ) from None
