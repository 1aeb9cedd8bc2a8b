"""The claims of Frees and Valdez, where the tests look for them."""

import pandas as pd

from tests.conftest import PUBLIC_DATA

PATH = PUBLIC_DATA / "loss_alae.csv"
CLAIMS = pd.read_csv(PATH)[["loss", "alae"]]
