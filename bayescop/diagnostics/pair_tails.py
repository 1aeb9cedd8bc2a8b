"""Every pair's R(0.99) and L(0.01), and where the joint model disagrees with a pair's own."""

import numpy as np
import pandas as pd

from bayescop.diagnostics.extremes import SIDES, joint_pair_tails
from bayescop.diagnostics.unobserved import unobserved_reason
from bayescop.inference.records import Record
from bayescop.inference.summaries import summarise

_FIGURES = ["mean", "sd", "lower", "upper"]
_SURE = 0.95
_WORTH_SAYING = 0.05
"""How far the joint model must lie outside a pair's own 95% interval."""


def pair_tails(record: Record, prob: float) -> pd.DataFrame:
    """Return R(0.99) and L(0.01) by side and pair; NaN where the data do not show that tail."""
    rows = {}
    for side in SIDES:
        is_hidden = [
            bool(unobserved_reason(record.observations, k, side))
            for k in range(len(record.columns))
        ]
        own = record.pair_by_pair
        parts = [] if own else joint_pair_tails(record, side)
        for k, (label, (i, j)) in enumerate(record.pairs.items()):
            if is_hidden[i] or is_hidden[j]:
                rows[side, label] = dict.fromkeys(_FIGURES, np.nan)
            elif own:
                rows[side, label] = own.summaries.figures(f"{side}_tail", k, prob)
            else:
                rows[side, label] = summarise([(w, x[:, k]) for w, x in parts], prob)
    index = pd.MultiIndex.from_tuples(rows, names=["side", "pair"])
    return pd.DataFrame(list(rows.values()), index, _FIGURES)


def joint_disagreements(record: Record) -> pd.DataFrame:
    """Return the tails where the ``joint`` model is far from a pair's ``own``, worst first."""
    if not record.pair_by_pair:
        return pd.DataFrame(columns=["own", "joint"])
    own = pair_tails(record, _SURE)
    joint = np.concatenate(
        [
            np.average([x.mean(axis=0) for _, x in parts], 0, [weight for weight, _ in parts])
            for parts in (joint_pair_tails(record, side) for side in SIDES)
        ]
    )
    gaps = np.maximum(own.lower - joint, joint - own.upper)
    table = pd.DataFrame({"own": own["mean"], "joint": joint})
    return table.loc[gaps[gaps > _WORTH_SAYING].sort_values(ascending=False).index]


def joint_warnings(record: Record) -> list[str]:
    """Say so if scenarios and totals rest on other tails than the pairs show."""
    if (table := joint_disagreements(record)).empty:
        return []
    (side, pair), (own, joint) = table.index[0], table.iloc[0]
    first, second = (record.columns[k] for k in record.pairs[pair])
    more = table.index.get_level_values("pair").nunique() - 1
    others = f" It also disagrees with {more:,} other pair{'s' * (more > 1)}." if more else ""
    return [
        f"The model of all the columns {'under' if joint < own else 'over'}states how often "
        f"{first} and {second} are {'high' if side == 'upper' else 'low'} together: when one "
        f"passes its 1-in-100 level, it gives the other a {joint:.0%} chance of that, against "
        f"{own:.0%} from the pair alone.{others} Scenarios and totals come from that model."
    ]
