"""What the choice of a family implies for λ."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes

from bayescop.errors import InputError, check_choice
from bayescop.families.base import BaseCopula
from bayescop.families.elliptical.student_t import StudentT
from bayescop.families.registry import family_template
from bayescop.numerics.floating import with_numpy_defaults
from bayescop.report.plot.style import axes_for, line_style
from bayescop.report.wording import LABELS


@with_numpy_defaults
def lambda_against_tau(
    families: Sequence[str] | str = ("gumbel", "joe", "clayton180", "t"),
    tail: str = "upper",
    nu: float = 4.0,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot the λ that each family gives at each positive τ.

    Parameters
    ----------
    families : sequence of str
        Families in which τ fixes λ.
    tail : {"upper", "lower"}
        Which λ.
    nu : float
        The degrees of freedom of the t.
    ax : Axes, optional
        Where to draw.
    """
    quantity = f"lambda_{check_choice('tail', tail, ('upper', 'lower'))}"
    if not isinstance(families, Iterable):
        raise InputError(f"This takes names of families, not a {type(families).__name__}.")
    names = [families] if isinstance(families, str) else list(families)
    curves = {f"t (ν = {nu:g})" if name == "t" else name: _along_tau(name, nu) for name in names}
    ax = axes_for(ax)
    for number, (label, copulas) in enumerate(curves.items()):
        ax.plot(copulas.tau(), getattr(copulas, quantity)(), label=label, **line_style(number))
    ax.set(xlim=(0, 1), ylim=(-0.01, 1), xlabel=LABELS["tau"], ylabel=LABELS[quantity])
    ax.legend(frameon=False)
    return ax


def _along_tau(name: str, nu: float) -> BaseCopula:
    template = family_template(name, 2)
    if not template.declared:
        raise InputError(f"The family {name!r} has only one τ.")
    if sum(getattr(template, "flips", ())) == 1:
        raise InputError(f"The family {name!r} is for negative τ, where both λ are 0.")
    taus = np.linspace(0, template.unrotated.tau_range(2).upper, 101)[1:-1]
    left_open = {p.name: nu for p in template.declared if p.is_degrees_of_freedom}
    return template.from_tau(taus, **left_open)


@with_numpy_defaults
def lambda_against_nu(
    correlations: Sequence[float] | float = (0.9, 0.7, 0.5, 0.0), *, ax: Axes | None = None
) -> Axes:
    """Plot the t copula's λ against its degrees of freedom.

    Parameters
    ----------
    correlations : sequence of float
        One for each line.
    ax : Axes, optional
        Where to draw.
    """
    nu, ticks = np.geomspace(1, 50, 100), [1, 2, 5, 10, 20, 50]
    curves = {corr: StudentT(corr, nu).lambda_upper() for corr in np.ravel(correlations).tolist()}
    ax = axes_for(ax)
    for number, (corr, curve) in enumerate(curves.items()):
        ax.plot(nu, curve, label=f"ρ = {corr:g}", **line_style(number))
    ax.set(xscale="log", xlim=(1, 50), ylim=(0, 1), xlabel="ν", ylabel="λ")
    ax.set_xticks(ticks, list(map(str, ticks)))
    ax.legend(frameon=False, ncols=2)
    return ax
