"""Opening a saved result."""

import os

from bayescop.analysis.results import Average, Fit
from bayescop.analysis.saved_format import read_record
from bayescop.numerics.floating import with_numpy_defaults


@with_numpy_defaults
def load(path: str | os.PathLike[str]) -> Fit | Average:
    """Open a result that ``save`` wrote, with this release or an earlier one.

    Parameters
    ----------
    path : path
        The netCDF file.

    Returns
    -------
    Fit or Average

    Raises
    ------
    InputError
        If the file is damaged, is not a saved result, or comes from a later format.
    """
    record = read_record(path)
    return Average(record) if record.weighting else Fit(record)
