"""The report as one self-contained HTML page."""

import base64
from collections.abc import Sequence
from importlib.metadata import version

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import style
from matplotlib.figure import Figure

from bayescop.inference.records import Record
from bayescop.inference.weights import WEIGHTINGS
from bayescop.report import plots, wording
from bayescop.report.tables import document

_PLOTTED_PAIRS = 3
_LIBRARIES = ("bayescop", "pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy")


def render_page(
    record: Record, prob: float, title: str | None = None, notes: Sequence[str] = ()
) -> bytes:
    """Return the page; ``notes`` are sentences to show under the answer."""
    content, observations = document(record, prob), record.observations
    names = wording.pair_names(record)
    environment = Environment(
        loader=PackageLoader("bayescop.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "decimal": wording.decimal,
        "embed": _embed,
        "interval": wording.interval,
        "percent": wording.percent,
        "significant": lambda value: f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}",
    }
    subject = next(iter(names.values())) if len(names) == 1 else f"{observations.dim} variables"
    columns = [
        (name, len(np.unique(values)), np.quantile(values, [0, 0.5, 1]))
        for name, values in zip(observations.columns, observations.values.T, strict=True)
    ]
    with style.context("default"):
        page = environment.get_template("report.html").render(
            title=title or f"Tail dependence of {subject}",
            notes=notes,
            record=record,
            result=content,
            names=names,
            plotted=wording.ranked_pairs(content)[:_PLOTTED_PAIRS],
            columns=columns,
            weighting=WEIGHTINGS.get(content["weighting"]),
            versions={library: version(library) for library in _LIBRARIES},
            plots=plots,
            wording=wording,
        )
    return page.encode()


def _embed(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(plots.to_svg(figure)).decode()
