"""The tables of docs/outlier-studies.md: `make outliers`."""

import sys
import warnings
from pathlib import Path

import numpy as np
from rpy2.rinterface_lib.embedded import RRuntimeError

import robcovstat as rc
from tests.helpers import stein_loss
from validation import grid
from validation.outliers import designs, peers
from validation.real_samples import samples
from validation.samples import held_out_loss
from validation.tables import publish

PAGE, SEEDS, SPLITS = Path("docs/outlier-studies.md"), range(20), 8
FAILURES = ValueError, np.linalg.LinAlgError, RRuntimeError
NEEDS_MORE_ROWS = "`covMcd`", "`MinCovDet`", "cellMCD"


def _cell(name, shape, measure, *arguments):
    if name in NEEDS_MORE_ROWS and shape[0] <= shape[1]:
        return "too wide"
    try:
        return measure(*arguments)
    except FAILURES:
        return "failed"


def classics():
    def counts(method, z, known):
        rows = method(z).rows
        return f"{rows[known].sum()} + {rows[~known].sum()}"

    for table in designs.CLASSICS:
        z, known = designs.classic(table)
        row = {"Table": table, "n × p": "{} × {}".format(*z.shape), "Known": known.sum()}
        yield row | {k: _cell(k, z.shape, counts, f, z, known) for k, f in peers.methods().items()}


def chain():
    def loss(method, drawn):
        losses = [stein_loss(method(x.values).covariance, designs.chain()) for x in drawn]
        return f"{np.mean(losses):.3g}"

    for case, options in designs.CHAINS.items():
        drawn = [designs.spoiled_chain(seed, **options) for seed in SEEDS]
        methods = peers.methods().items()
        yield {"Case": case} | {k: _cell(k, (200, 20), loss, f, drawn) for k, f in methods}


def chain_cells():
    def shares(method, drawn):
        flags = np.array([method(x.values).cells for x in drawn])
        bad = np.array([x.cells for x in drawn])
        found = f"{flags[bad].mean():.1%}; " if bad.any() else ""
        return f"{found}{flags[~bad].mean():.1%}"

    methods = {k: f for k, f in peers.methods().items() if k in (peers.OURS, "cellMCD")}
    for case in list(designs.CHAINS)[:4]:
        drawn = [designs.spoiled_chain(seed, **designs.CHAINS[case]) for seed in SEEDS]
        yield {"Case": case} | {
            k: _cell(k, (200, 20), shares, f, drawn) for k, f in methods.items()
        }


def real_samples():
    def excess(method, z, clean, wrap):
        return f"{held_out_loss(wrap(lambda x: method(x).covariance), z, SPLITS) - clean:.2f}"

    for name, z in samples().items():
        clean, shape = held_out_loss(lambda x: peers.tuned(x).covariance, z, SPLITS), z.shape
        row = {
            "Sample": name,
            "Ours, with no cell moved": excess(peers.ours, z, clean, lambda f: f),
        }
        yield row | {
            k: _cell(k, shape, excess, f, z, clean, designs.with_moved_cells)
            for k, f in peers.methods().items()
        }


def real_flags():
    for name, z in samples().items():
        plain, transformed = (rc.find_outliers(z, transform=t).rows.mean() for t in (False, True))
        mcd = _cell("`covMcd`", z.shape, lambda x: f"{peers.cov_mcd(x).rows.mean():.0%}", z)
        shares = {peers.OURS: f"{plain:.0%}", "With `transform=True`": f"{transformed:.0%}"}
        yield {"Sample": name, **shares, "`covMcd`": mcd}


def _share_flagged(draw, n, rows=6000, **options):
    runs = range(-(-rows // n))
    flags = [rc.find_outliers(draw(np.random.default_rng(k)), **options).rows for k in runs]
    return f"{np.mean(flags):.1%}"


def _with_gaps(rng, n, p):
    z = designs.NORMAL_LAWS["Three factors"](rng, n, p)
    return np.where(rng.random((n, p)) < 0.3, np.nan, z)


def level():
    laws = designs.NORMAL_LAWS | {"The same, 30% missing": _with_gaps}
    for n, p in (20, 5), (50, 3), (50, 20), (200, 20), (3000, 6), (60, 60), (30, 200), (60, 500):
        yield {"n × p": f"{n:,} × {p}"} | {
            name: _share_flagged(
                lambda rng, law=law, n=n, p=p: law(rng, n, p), n, min(6000, 80 * n)
            )
            for name, law in laws.items()
        }


def ordinary_tables():
    shapes = (300, 10), (60, 500)
    for cases in zip(*map(grid.cases, shapes), strict=True):
        row = {"Case": str(cases[0])}
        for case, transform in (cases[0], False), (cases[0], True), (cases[1], False):
            name = "{} × {}".format(*case.shape) + ", transformed" * transform
            row[name] = _share_flagged(
                lambda rng, case=case: case.draw(rng)[0],
                case.shape[0],
                8 * case.shape[0],
                transform=transform,
            )
        yield row


def wrapped():
    def correlation(share, at, estimator):
        found = []
        for seed in SEEDS:
            z = np.random.default_rng(seed).standard_normal((200, 5))
            z[: int(200 * share)] = 0.3 * z[: int(200 * share)] + at
            sd = np.sqrt(np.diag(covariance := estimator(z)))
            found.append((covariance / np.outer(sd, sd))[np.triu_indices(5, 1)].mean())
        return f"{np.mean(found):.2f}"

    for share in 0.05, 0.1, 0.15, 0.25:
        row = {f"At {at}": correlation(share, at, rc.wrapped_cov) for at in (3, 4, 6, 10)}
        ours = correlation(share, 4, lambda z: peers.ours(z).covariance)
        yield {"Bad rows": f"{share:.0%}", **row, f"{peers.OURS}, at 4": ours}


TABLES = classics, chain, chain_cells, real_samples, real_flags, level, ordinary_tables, wrapped

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for table in TABLES:
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            publish(PAGE, table.__name__.replace("_", "-"), list(table()))
