"""What all plots share. The colours are Okabe and Ito's, made for colour-blind readers."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from bayescop.data.labels import pair_label, pairs_of
from bayescop.errors import InputError, check_choice

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, ORANGE, GREY = COLOURS[0], COLOURS[1], "#666666"
_DASHES = ("-", "--", "-.", ":")


def axes_for(ax: Axes | None, size: tuple[float, float] = (5.2, 3.4)) -> Axes:
    """Return the user's axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def line_style(number: int) -> dict[str, Any]:
    """Return a colour and dashes, so that lines differ in grey print too."""
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": _DASHES[number % len(_DASHES)]}


def as_text(name: str) -> str:
    """Keep matplotlib from reading a name as mathematics."""
    return name.replace("$", r"\$")


def chosen_pair(columns: Sequence[str], pair: Any) -> tuple[str, tuple[int, int]]:
    """Return a pair's label and positions. It may be None if there is only one."""
    pairs = pairs_of(columns)
    if pair is None and len(pairs) > 1:
        raise InputError(f"Name one of the {len(pairs)} pairs, such as pair={next(iter(pairs))!r}.")
    label = next(iter(pairs)) if pair is None else pair_label(pair, columns)
    return check_choice("pair", label, pairs), pairs[label]
