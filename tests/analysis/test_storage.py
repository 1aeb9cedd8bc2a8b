import json
import shutil
from pathlib import Path

import arviz as az
import h5py
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import bayescop as bc

QUICK = {"seed": 1, "progressbar": False, "draws": 50, "chains": 2}
SAVED = Path(__file__).parent / "saved"
TABLE = pd.DataFrame(bc.Gumbel(1.6, 3).rvs(60, seed=1), columns=["a/b", "λ|=", "<c>"])
PAIR = TABLE.iloc[:, :2]


@pytest.mark.parametrize(
    "make",
    [
        lambda: bc.average(PAIR, ["t", "joe180", "independence"], model_priors=[1, 2, 3], **QUICK),
        lambda: bc.average(
            PAIR,
            ["gumbel", "frank", "independence"],
            priors={"tau": bc.between(0.1, 0.3), "frank": {"theta": pm.Gamma.dist(2, 1)}},
            **QUICK,
        ),
        lambda: bc.fit(TABLE, "gaussian", structure="equal", block=3, **QUICK),
        lambda: bc.fit(
            PAIR.mask(PAIR > 0.97),
            "clayton",
            margins=["lognormal", "exponential"],
            two_stage=True,
            missing="keep",
            censored={"a/b": np.arange(60) % 5 == 0},
            **QUICK,
        ),
        lambda: bc.fit(PAIR, "gumbel", method="nuts", **QUICK),
    ],
    ids=["average", "views", "matrix", "margins", "nuts"],
)
def test_a_loaded_result_does_all_that_the_saved_one_did(make, tmp_path):
    result = make()
    loaded = bc.load(result.save(tmp_path / "a.nc"))
    assert type(loaded) is type(result)
    assert json.dumps(loaded.to_dict()) == json.dumps(result.to_dict())
    assert repr(loaded) == repr(result)
    assert loaded.simulate(20, seed=1).equals(result.simulate(20, seed=1))
    for group in result.idata:
        assert loaded.idata[group].equals(result.idata[group])
    for kind in ("loo", "evidence") if isinstance(result, bc.Average) else ():
        assert loaded.reweight(kind).weights.equals(result.reweight(kind).weights)
    again = bc.load(loaded.save(tmp_path / "a.nc"))
    assert again.summary().equals(result.summary())
    assert_array_equal(
        az.from_netcdf(tmp_path / "a.nc")["posterior"]["tau"], result.idata["posterior"]["tau"]
    )


@pytest.mark.parametrize("path", sorted(SAVED.glob("*.nc")), ids=lambda path: path.name)
def test_every_format_still_opens(path, tmp_path):
    result, expected = bc.load(path), json.loads(path.with_suffix(".json").read_text("utf-8"))
    for pair, quantities in expected["pairs"].items():
        for name, figures in quantities.items():
            assert result.summary().loc[name, pair].to_dict() == pytest.approx(figures)
    assert result.reweight("waic").weights.to_dict() == pytest.approx(expected["waic_weights"])
    assert result.simulate(5, seed=1).shape == (5, 2)
    assert "gumbel" in result.report(tmp_path / "a.html").read_text("utf-8")


def cut_short(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def with_a_changed_number(path):
    with h5py.File(path) as file:
        offset = file["bayescop/fit0/variables/theta"].id.get_chunk_info(0).byte_offset
    content = bytearray(path.read_bytes())
    content[offset + 3] ^= 1
    path.write_bytes(content)


def from_the_future(path):
    with h5py.File(path, "r+") as file:
        file.attrs["bayescop_format"] = 99


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (cut_short, "damaged or was cut short"),
        (with_a_changed_number, "damaged"),
        (from_the_future, "format 99.*upgrade"),
        (lambda path: path.write_text("a,b\n1,2\n"), "not a result that bayescop saved"),
        (lambda path: path.write_bytes(b""), "not a result"),
        (lambda path: xr.Dataset({"a": 1}).to_netcdf(path, engine="h5netcdf"), "not a result"),
        (Path.unlink, "No such file"),
    ],
)
def test_a_file_that_cannot_be_loaded(spoil, message, tmp_path):
    path = Path(shutil.copy(SAVED / "format1.nc", tmp_path))
    spoil(path)
    with pytest.raises(bc.InputError, match=message):
        bc.load(path)


def test_a_good_copy_opens_where_a_damaged_one_failed(tmp_path):
    content, path = (SAVED / "format1.nc").read_bytes(), tmp_path / "result.nc"
    root = content.index(b"OHDR")
    path.write_bytes(content[: root + 20] + bytes(8 * [255]) + content[root + 28 :])
    with pytest.raises(bc.InputError, match="damaged") as failure:
        bc.load(path)
    path.write_bytes(content)
    assert bc.load(path).seed == bc.load(SAVED / "format1.nc").seed, failure
