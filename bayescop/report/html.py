"""The template environment of every page."""

import base64
import io
from typing import TYPE_CHECKING

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from bayescop.report import opening, risk_tables, wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def environment(package: str = "bayescop.report") -> Environment:
    """Return an environment for a package's templates, which may extend the report's."""
    made = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("bayescop.report")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.globals |= {"opening": opening, "risk_tables": risk_tables, "wording": wording}
    made.filters |= {
        "count": "{:,}".format,
        "decimal": wording.decimal,
        "embed": _embed,
        "interval": wording.interval,
        "percent": wording.percent,
        "significant": wording.significant,
    }
    return made


def _embed(figure: "Figure") -> str:
    """Return a figure as an address that holds it, the same bytes every time."""
    from matplotlib import rc_context

    buffer = io.BytesIO()
    with rc_context({"svg.hashsalt": "bayescop", "svg.fonttype": "path"}):
        figure.savefig(buffer, format="svg", dpi=170, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
