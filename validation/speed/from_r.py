"""What the R package adds to a fit, each side in a process of its own."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import robcovstat as rc

_PACKAGE = Path(__file__).parents[2] / "r-package"
_IN_R = """
folder <- commandArgs(TRUE)
x <- xts::xts(matrix(readBin(file.path(folder, "x"), "double", 1e6), 252), .Date(1:252))
colnames(x) <- paste0("s", seq_len(ncol(x)))
y <- x[, -(1:3)]; f <- x[, 1:3]
fit <- function() as.matrix(loadNamespace("robcovstat", folder)$factor_covariance(y, f))
cat(replicate(10, system.time(fit())[["elapsed"]]))
"""
_IN_PYTHON = """
import sys, time, numpy as np
x = np.fromfile(sys.argv[1] + "/x").reshape(-1, 252).T
for _ in range(10):
    start = time.perf_counter()
    import robcovstat
    robcovstat.factor_covariance(x[:, 3:], x[:, :3]).covariance
    print(time.perf_counter() - start)
"""


def from_r() -> list[dict[str, object]]:
    market = rc.simulate_factor_model(252, 442, df=3, rng=0)
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    with tempfile.TemporaryDirectory() as folder:
        np.hstack([market.factors, market.returns]).T.tofile(f"{folder}/x")
        subprocess.run(["R", "CMD", "INSTALL", "-l", folder, _PACKAGE], check=True)
        python, r = (
            np.array(subprocess.check_output([*command, folder], env=environment).split(), float)
            for command in ([sys.executable, "-c", _IN_PYTHON], ["Rscript", "-e", _IN_R])
        )
    calls = {"First": (r[0], python[0]), "Later": (np.median(r[1:]), np.median(python[1:]))}
    return [
        {
            "Call": call,
            "R, s": f"{in_r:.2g}",
            "Python, s": f"{alone:.2g}",
            "R's extra, s": f"{in_r - alone:.2g}",
        }
        for call, (in_r, alone) in calls.items()
    ]
