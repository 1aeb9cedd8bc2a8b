import os
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import settings

import bayescop as bc

# Parallel workers inherit a width from readline, at which the command would wrap its answer.
os.environ.pop("COLUMNS", None)

PUBLIC_DATA = Path(
    os.environ.get("BAYESCOP_REFERENCE_DATA", Path(__file__).parents[2] / "shared/data")
)


class Nelsen12(bc.FromGenerator):
    """BB1 with θ = 1. It stands for users' own families wherever the tests read the registry."""

    theta_bounds = (1, 10)

    @staticmethod
    def generator(u, theta):
        return (1 / u - 1) ** theta


bc.register_family("nelsen12", Nelsen12)

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session")
def public_data():
    """Return a function from the name of a public data set to its path."""

    def locate(name):
        if not (PUBLIC_DATA / name).exists():
            give_up = pytest.fail if os.environ.get("CI") else pytest.skip
            give_up(f"{name} is not in {PUBLIC_DATA}: set BAYESCOP_REFERENCE_DATA")
        return PUBLIC_DATA / name

    return locate


@pytest.fixture(scope="session")
def claims(public_data):
    return pd.read_csv(public_data("loss_alae.csv"))[["loss", "alae"]]


@pytest.fixture(scope="session")
def losses():
    """300 rows from a Gumbel copula with θ = 2, on skewed margins."""
    u = bc.Gumbel(2.0).rvs(300, seed=1)
    return pd.DataFrame({"fire": (1 - u[:, 0]) ** -0.5, "wind": 100 * u[:, 1] ** 3})
