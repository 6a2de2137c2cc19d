"""`find_outliers` and its peers, each as a function from a table to what it found."""

import io
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Memory
from scipy import stats
from sklearn.covariance import MinCovDet

import robcovstat as rc
from robcovstat.interop.r import from_r, to_r

OURS, TUNED = "`find_outliers`", "`tuned_covariance`"
# robpy needs older libraries than ours, so `make outliers` gives it an environment of its own.
ROBPY = Path("build/robpy")
_CELL_MCD = """
import io, sys, numpy as np
from robpy.covariance.cellmcd import CellMCD
fit = CellMCD().fit(np.load(io.BytesIO(sys.stdin.buffer.read())))
np.savez(out := io.BytesIO(), centre=fit.location_, covariance=fit.covariance_, cells=fit.W == 0)
sys.stdout.buffer.write(out.getvalue())
"""


class Found(NamedTuple):
    covariance: np.ndarray
    rows: np.ndarray
    cells: np.ndarray | None = None


def _squared_distances(z, centre, covariance):
    return ((z - centre) * np.linalg.solve(covariance, (z - centre).T).T).sum(axis=1)


def _by_chi_square(z, centre, covariance, cells=None):
    if not np.isfinite(covariance).all():  # as from covMcd, where half the rows are on a plane
        raise ValueError("the covariance is not finite")
    squares = _squared_distances(z, centre, covariance)
    return Found(covariance, squares > stats.chi2.ppf(0.99, z.shape[1]), cells)


def ours(z):
    found = rc.find_outliers(z)
    return Found(found.fit.covariance, found.rows, found.cells)


def tuned(z):
    fit = rc.tuned_covariance(z, prices=False)
    return _by_chi_square(z, fit.location, fit.covariance)


def _in_r(code, z):
    from rpy2.robjects import r

    return [np.asarray(from_r(part)) for part in r(f"function(z) {{set.seed(0); {code}}}")(to_r(z))]


def cov_mcd(z):
    code = 'suppressWarnings(robustbase::covMcd(z))[c("center", "cov")]'
    return _by_chi_square(z, *_in_r(code, z))


def cov_mrcd(z):
    """With more columns than rows χ² says nothing, so rows are flagged as by Hubert and others'
    (2005) rule for orthogonal distances: their power 2/3 is taken as normal."""
    centre, covariance = _in_r("fit <- rrcov::CovMrcd(z); list(fit@center, fit@cov)", z)
    if len(z) > z.shape[1]:
        return _by_chi_square(z, centre, covariance)
    roots = np.cbrt(_squared_distances(z, centre, covariance))
    spread = stats.median_abs_deviation(roots, scale="normal")
    return Found(covariance, roots > stats.norm.ppf(0.99, np.median(roots), spread))


def min_cov_det(z):
    fit = MinCovDet(random_state=0).fit(z)
    return _by_chi_square(z, fit.location_, fit.covariance_)


def _cell_mcd_output(z):
    np.save(sent := io.BytesIO(), z)
    command = [ROBPY / "bin" / "python", "-c", _CELL_MCD]
    return subprocess.run(command, input=sent.getvalue(), capture_output=True, check=False).stdout


def cell_mcd(z):
    """A fit takes seconds, so each is kept beside that environment."""
    if not (output := Memory(ROBPY / "fits", verbose=0).cache(_cell_mcd_output)(z)):
        raise ValueError("cellMCD failed")
    return _by_chi_square(z, **np.load(io.BytesIO(output)))


def methods():
    every = {OURS: ours, TUNED: tuned, "`covMcd`": cov_mcd, "`CovMrcd`": cov_mrcd}
    return every | {"`MinCovDet`": min_cov_det} | ({"cellMCD": cell_mcd} if ROBPY.exists() else {})
