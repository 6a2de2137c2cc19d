"""A fit as R holds it: plain parts to read, and the bytes of its file to compute with."""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse
from robcovstat_r_words import in_r_words

import robcovstat as rc

_MOST_COLUMNS = 2000


def parts_of(fit: rc.FactorCovariance) -> dict[str, Any]:
    # Python counts from 0 the columns of a fit that it made from an array.
    counted = fit.assets.equals(pd.RangeIndex(len(fit.assets)))

    def name(label: Any) -> str:
        return "" if label is None else str(label + 1 if counted and type(label) is int else label)

    factors = [name(label) for label in fit.factor_names.tolist()]
    centres = fit.group_centres
    upper = scipy.sparse.triu(fit.sparse_residual, format="coo")
    with tempfile.TemporaryDirectory() as folder:
        fit.save(path := Path(folder, "fit.npz"))
        archive = bytearray(path.read_bytes())
    return {
        "loadings": pd.DataFrame(np.asarray(fit.loadings), fit.assets, factors),
        "factor_cov": pd.DataFrame(np.asarray(fit.factor_cov), factors, factors),
        "location": pd.Series(np.asarray(fit.location), fit.assets),
        **{k: getattr(fit, k) for k in ("tau", "n_latent", "n_obs", "calibration", "cv_curve")},
        "effective_rows": fit.effective_rows,
        "group_centres": None if centres is None else centres.rename(index=str),
        "mixture": None if fit.mixture is None else fit.mixture.fillna({"cause": ""}),
        "last_date": fit.last_date,
        "residual_entries": {"row": upper.row + 1, "column": upper.col + 1, "value": upper.data},
        "repairs": fit.repairs.assign(column=[name(label) for label in fit.repairs["column"]]),
        "dropped": {name(asset): why for asset, why in fit.dropped.items()},
        "text": in_r_words(str(fit.summary())),
        "archive": archive,
    }


def likelihood_of(fit: rc.FactorCovariance, rows: Any) -> dict[str, Any] | None:
    """None where it would cost more than the fit, for unequal rows, or if not definite."""
    if len(fit.assets) > _MOST_COLUMNS or fit.effective_rows != fit.n_obs:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            densities = np.asarray(fit.log_likelihood(rows))
    except (ValueError, np.linalg.LinAlgError):
        return None
    return {"total": np.nansum(densities), "count": np.isfinite(densities).sum()}


def from_archive(archive: bytes) -> rc.FactorCovariance:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "fit.npz")).write_bytes(archive)
        return rc.load_fit(path)


def from_parts(parts: dict[str, Any]) -> rc.FactorCovariance:
    """For a fit that R saved before fits held their file. This is the stored format 2."""
    loadings, values = parts["loadings"], parts["value"]
    rows, columns = (parts[side].astype(int) - 1 for side in ("row", "column"))
    apart = rows != columns
    record = {
        **dict.fromkeys(("pilot", "rule", "observed_factors"), "not recorded"),
        **{key: parts[key] for key in ("tau", "n_latent", "n_obs", "calibration")},
        **{key: np.asarray(parts[key]) for key in ("loadings", "factor_cov", "location")},
        "residual_diagonal": np.bincount(rows[~apart], values[~apart], len(loadings)),
        "residual_rows": rows[apart],
        "residual_columns": columns[apart],
        "residual_values": values[apart],
        "assets": (loadings.index.tolist(), [None]),
        "factors": (loadings.columns.tolist(), [None]),
        "format": 2, "halflife": None, "cv_curve": None, "notes": [],
        "ensure_pd": False, "factors_remain": False,
    }  # fmt: skip
    fit = rc.FactorCovariance.__new__(rc.FactorCovariance)
    fit.__setstate__(record)
    return fit
