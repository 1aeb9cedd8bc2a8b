"""Seeded generators of damaged inputs for each parser."""

import copy
import inspect
import io
import json
import random
import shutil
import signal
import time
import tomllib
import warnings
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd

import bayescop as bc
from bayescop.studies.definition import Analysis, read_study
from bayescop.studies.journal import Journal
from bayescop.studies.summary import failure_table, summary_table
from bayescop.tables.dates import dates_by_row
from bayescop.tables.numerals import Notation, parse_numbers
from tests.data import test_dates, test_downloads
from tests.data.test_files import FORMS
from tests.tables import read

TESTS = Path(__file__).parent
MOST_CPU_SECONDS = 10

MARKS = [*",,;\t\n\n\r\"'.-+()%$ #/:\0", "  ", "\n\n", "\xa0", "−", "€", "²", "٣", "１", "\ufeff"]
NUMBERS = ["0", "1", "23", "456", "2024", "0.5", "1e308", "1e-320", "9" * 40, "-99.99", "inf", "E"]
WORDS = ["a", "K", "M", "bn", "CR", "Total", "Mean", "Date", "Unit:", "NA", "#REF!", "é", "sep=;"]
TIMES = ["Jan", "März", "Q4", "W53", "FY", "年", "T", "24:61", "pm", "+14:00", "Z", "0000", "9999"]
VALUES = [
    *(0, 1, -1, 2, 0.5, -0.99, 1e308, float("nan"), float("inf"), 10**10, 10**30, True, False),
    *("", "x", "t", "all", "true", "auto", "gumbel+t", "vine", "\0", "é" * 300),
    *([], [[]], [1, 2], [0.2, 0.5], ["t", 3], [{}], {}, {"x": 1}, {"between": [1, 0]}),
]


def mangled(rng, text, pieces):
    """Return text or bytes in which a few stretches are replaced, dropped or repeated."""
    for _ in range(rng.randint(1, 4)):
        start = rng.randint(0, len(text))
        end = start + rng.choice([0, 0, 1, 1, 3, 30, 300])
        piece = rng.choice(pieces)
        piece = piece.encode() if isinstance(text, bytes) else piece
        new = rng.choice(
            [piece, piece, piece, piece * rng.choice([0, 2, 3000]), text[start:end] * 9]
        )
        text = text[:start] + new + text[end:]
    return text


def altered(rng, document, keys=()):
    """Return nested lists and dicts with one or two entries replaced, removed or added."""

    def places(node):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            if isinstance(node[key], dict | list):
                yield from places(node[key])

    document = copy.deepcopy(document)
    for _ in range(rng.randint(1, 2)):
        node, key = rng.choice([*places(document)] or [(document, "x")])
        if keys and "fit" in document and isinstance(document["fit"], dict) and rng.random() < 0.4:
            node, key = document["fit"], rng.choice(keys)
        elif rng.random() < 0.1 and node:
            del node[key]
            continue
        node[key] = copy.deepcopy(rng.choice(VALUES))
    return document


FILES = [
    *FORMS.values(),
    *(text for text, _ in test_downloads.SHAPES),
    *test_downloads.LINED_UP_TEXTS,
    *(test_downloads.TABLE, test_downloads.UNDATED) * 3,
    "Price,Close,Close\nTicker,A,B\nDate,,\n2024-01-02,1.5,5.2\n2024-01-03,2,4\n2024-01-04,3,7\n",
]
OPTIONS = {
    "returns": [True],
    "header_line": [0, 1, 2, 5, 400],
    "separator": [",", "space", "tab", "#"],
    "decimal": ["point", "comma"],
    "encoding": ["utf-16", "cp1252", "hex", "idna", "unicode_escape"],
    "na_values": [[1], ["", "a"]],
    "credit": ["negative"],
    "columns": [["loss", "alae"], ["ratio", "x1"]],
}


def tables(rng, folder):
    pieces, content = MARKS + NUMBERS + WORDS, rng.choice(FILES)
    if rng.random() < 0.15:
        content = "".join(rng.choices(pieces, k=rng.randint(1, 60)))
    elif content[:2] == b"PK" and rng.random() < 0.7:
        with (
            zipfile.ZipFile(io.BytesIO(content)) as old,
            zipfile.ZipFile(file := io.BytesIO(), "w") as new,
        ):
            for name in old.namelist():
                new.writestr(
                    name,
                    mangled(rng, old.read(name), pieces) if "sheet1" in name else old.read(name),
                )
        content = file.getvalue()
    else:
        content = mangled(rng, content, pieces)
    options = {name: rng.choice(OPTIONS[name]) for name in OPTIONS if rng.random() < 0.06}
    columns = read(content, **options).columns
    assert columns.shape[1] >= 2
    assert not np.isinf(columns).any(axis=None)


def numerals(rng, folder):
    pieces = MARKS + 3 * NUMBERS + WORDS
    cells = ["".join(rng.choices(pieces, k=rng.randint(1, 4))) for _ in range(rng.randint(1, 6))]
    cells += rng.sample(
        [1.5, 10**400, None, True, "1,234", "3.8K", "(7%)", "\ud800"], rng.randint(0, 2)
    )
    notation = Notation(rng.choice([None, "point", "comma"]), credit=rng.choice([None, "negative"]))
    numbers = parse_numbers(pd.Series(cells, dtype=object), notation)
    assert len(numbers.values) == len(cells)
    assert np.isnan(numbers.values[numbers.is_text]).all()


def dates(rng, folder):
    rows = rng.randint(1, 12)
    labels = list(rng.choice(test_dates.SPELLINGS))[:rows][:: rng.choice([1, -1])]
    share = rng.choice([0.1, 0.3, 1])
    labels = [
        mangled(rng, x, MARKS + NUMBERS + TIMES) if rng.random() < share else x for x in labels
    ]
    if rng.random() < 0.2:
        labels = rng.choices([np.nan, np.inf, -1, 0, 3.2024, 2024, 202401, 31012024, 1e300], k=rows)
    table = bc.read_table(
        test_dates.PRICES[:rows].assign(Date=labels), columns=["a", "b"], returns=True
    )
    times = dates_by_row(table)
    assert len(table.frame) == rows - 1
    assert times is None or len(times) == rows - 1


STUDIES = [
    (TESTS / "studies/saved/format1/study.toml").read_text(encoding="utf-8"),
    """title = "All"
    simulation = {rows = [50, 80], replicates = 3}
    truth = [{family = ["t"], tau_between = [0.1, 0.5], parameters = {nu = 4}, dim = 3},
        {family = "grouped_t", dim = 3, groups = [0, 0, 1], parameters = {corr = 0.3, nu = [4, 9]}}]
    fit = {families = ["frank", "gaussian"], weights = ["bic", "aic"], ties = "average"}
    method = [{name = "a"},
        {name = "b", families = "t", priors.nu = {distribution = "Gamma", mu = 9, sigma = 2}}]
    """,
    """simulation = {rows = 50, replicates = 3, tail_share = 0.01}
    truth = {mechanism = "shared_loss", parameters = {size = 0.8, index = 2}}
    fit = {model_error = true}
    """,
    """seed = 3
    data = {path = "data.csv", columns = ["dégâts", "ratio"], na_values = [-9], header_line = 1}
    fit = {families = "gumbel", priors = {tau = {between = [0.2, 0.5], prob = 0.8}}}
    """,
]
FIT_KEYS = list(inspect.signature(bc.average).parameters)


def studies(rng, folder):
    (folder / "data.csv").write_text(FORMS["clean"], encoding="utf-8")
    text, source = rng.choice(STUDIES), folder / "study.toml"
    if rng.random() < 0.3:
        pieces = [*MARKS, *NUMBERS, "[", "{a=", "]", "=", "1979-05-27"]
        source.write_text(mangled(rng, text, pieces), encoding="utf-8")
    else:
        source = altered(
            rng, tomllib.loads(text.replace("data.csv", (folder / "data.csv").as_posix())), FIT_KEYS
        )
    study = read_study(source)
    for method in study.methods if isinstance(study, Analysis) else ():
        method.check(("a", "b"))


def journals(rng, folder):
    study = shutil.copytree(TESTS / "studies/saved/format1", folder / "study", dirs_exist_ok=True)
    lines = (study / "replicates.jsonl").read_text(encoding="utf-8").splitlines()[:4]
    row = rng.randrange(len(lines))
    if rng.random() < 0.5:
        lines[row] = json.dumps(altered(rng, json.loads(lines[row])))
    else:
        lines[row] = mangled(rng, lines[row], [*MARKS, *NUMBERS, "["])
    (study / "replicates.jsonl").write_text("\n".join(lines), encoding="utf-8")
    records = list(Journal(study, read_study(study / "study.toml")).records.values())
    summary_table(records), failure_table(records), sum(record["seconds"] for record in records)


def saved_results(rng, folder):
    source = rng.choice(sorted((TESTS / "analysis/saved").rglob("*.nc")))
    path = Path(shutil.copyfile(source, folder / "result.nc"))
    if rng.random() < 0.4:
        content = bytearray(path.read_bytes())
        start, size = rng.randrange(len(content)), rng.choice([1, 1, 8, 512])
        content[start : start + size] = rng.choice([rng.randbytes(size), bytes(size), b""])
        path.write_bytes(content)
    else:
        with h5py.File(path, "r+") as file:
            about = json.loads(file.attrs["bayescop_result"])
            file.attrs["bayescop_result"] = json.dumps(altered(rng, about))
    assert len(bc.load(path).summary())


KINDS = {
    kind.__name__: kind for kind in (tables, numerals, dates, studies, journals, saved_results)
}


class TooSlow(BaseException):
    pass


def survive(kind, seed, folder):
    """Return whether an input was taken, and the CPU time. Anything but an InputError escapes."""

    def give_up(*_):
        raise TooSlow(f"{kind}, seed {seed}")

    started, earlier = time.process_time(), signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, MOST_CPU_SECONDS)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("error", category=RuntimeWarning, module="bayescop.tables")
            KINDS[kind](random.Random(f"{kind} {seed}"), folder)
    except bc.InputError:
        return False, time.process_time() - started
    except Exception as error:
        error.add_note(f"survive({kind!r}, {seed}, folder) repeats this.")
        raise
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, earlier)
    return True, time.process_time() - started
