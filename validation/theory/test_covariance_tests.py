"""The size, the power and the coverage of the tests and intervals for covariances."""

import numpy as np
import pytest
from scipy import stats

import robcovstat as rc
from validation import data
from validation.checks import frequency
from validation.theory.covariance_laws import LAWS, neighbours, sample
from validation.theory.test_discoveries import mean_within, scored

KINDS = "no", "observed", "latent"


def pearson_finds_a_pair(y):
    """With no factor taken out, and Bonferroni's rule."""
    (n, p), r = y.shape, np.abs(np.corrcoef(y.T)[np.triu_indices(y.shape[1], 1)]).max()
    return p * (p - 1) * stats.t.sf(r * np.sqrt((n - 2) / (1 - r**2)), n - 2) < 0.05


@pytest.mark.parametrize("kind", KINDS)
def test_size_of_the_correlation_test(judge, tables, rng, full, kind):
    shapes = (
        {(60, 500): 100, (250, 500): 50, (120, 80): 200, (250, 20): 200}
        if full
        else {(60, 150): 8, (150, 30): 16}
    )
    rejected, found, control = [], [], []
    for law in LAWS:
        row = {"Factors": kind, "Law": law}
        for (n, p), runs in shapes.items():
            samples = [sample(law, n, p, kind, rng) for _ in range(runs)]
            results = [rc.correlation_test(y, **options) for y, options in samples]
            own, any_pair = [x.pvalue <= 0.05 for x in results], [len(x.pairs) > 0 for x in results]
            row[f"{n} × {p}"] = f"{np.mean(own):.2f}, {np.mean(any_pair):.2f}"
            assert frequency(own, 0.08).pvalue > 0.001
            rejected, found = rejected + own, found + any_pair
            control += [pearson_finds_a_pair(y) for y, _ in samples]
        tables["correlation-sizes"].append(row)
    for claim, events, most in ("size", rejected, 0.08), ("FDR with no real pair", found, 0.07):
        outcomes = frequency(events, most), "Pearson's tests", frequency(control, most)
        judge(f"`correlation_test`, {claim}, {kind} factors", *outcomes)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("law", "least"), list(zip(LAWS, (0.94, 0.94, 0.84, 0.17), strict=True)))
def test_pairs_that_are_found(tables, rng, full, kind, law, least):
    shares = []
    for _ in range(60 if full else 8):
        y, options = sample(law, 150, 80, kind, rng, neighbours(80))
        pairs = rc.correlation_test(y, **options).pairs
        real = np.count_nonzero(pairs["second"] - pairs["first"] == 1)
        shares.append([1 - real / max(len(pairs), 1), real / 79])
    false, power = np.transpose(shares)
    tables["correlation-pairs"].append(
        {"Factors": kind, "Law": law, "FDR": f"{false.mean():.3f}", "Power": f"{power.mean():.2f}"}
    )
    assert mean_within(false, 0.07, "≤").pvalue > 0.001
    assert mean_within(power, least, "≥").pvalue > 0.001


@pytest.mark.parametrize("law", LAWS)
def test_many_weak_correlations_are_found(rng, law):
    results = [
        rc.correlation_test(sample(law, 150, 80, "no", rng, neighbours(80, 0.2))[0])
        for _ in range(10)
    ]
    assert np.mean([x.pvalue < 0.05 for x in results]) >= 0.8
    assert np.mean([len(x.pairs) for x in results]) < 79 / 2


def rejects(first, second, rng):
    return rc.equal_covariance_test(first, second, n_permutations=99, rng=rng).pvalue <= 0.05


@pytest.mark.parametrize(("law", "least"), list(zip(LAWS, (0.95, 0.76, 0.94, 0.78), strict=True)))
def test_two_samples(judge, tables, rng, full, law, least):
    draw, runs = LAWS[law], range(300 if full else 40)

    def with_gaps(z):
        return np.where(rng.random(z.shape) < 0.15, np.nan, z)

    equal = [rejects(draw(rng, 100, 80) + 1, draw(rng, 140, 80), rng) for _ in runs]
    wide = [rejects(draw(rng, 20, 150), draw(rng, 60, 150), rng) for _ in runs]
    gapped = [rejects(with_gaps(draw(rng, 60, 30)), draw(rng, 140, 30), rng) for _ in runs]
    unequal = [
        rejects(draw(rng, 100, 80) + 1, draw(rng, 140, 80) @ neighbours(80), rng) for _ in runs
    ]
    rates = {
        "Size": equal,
        "20 and 60 rows of 150": wide,
        "One sample incomplete": gapped,
        "Power": unequal,
    }
    tables["equal-covariances"].append(
        {"Law": law} | {k: f"{np.mean(x):.2f}" for k, x in rates.items()}
    )
    outcomes = (
        frequency(equal + wide + gapped, 0.08),
        "unequal covariances",
        frequency(unequal, 0.08),
    )
    judge(f"`equal_covariance_test`, size, {law}", *outcomes)
    assert all(frequency(each, 0.07).pvalue > 0.001 for each in (equal, wide, gapped))
    assert frequency(~np.array(unequal), 1 - least).pvalue > 0.001


def test_real_rows_split_at_random(tables, rng, full, data_folder, sp500):
    stocks = sp500[0].iloc[:, ::4]
    for name, table in {
        "Genes": data.genes(data_folder).iloc[:, ::10],
        "Days of US stocks": stocks,
    }.items():
        halves = (
            np.array_split(rng.permutation(table.to_numpy())[:400], 2)
            for _ in range(300 if full else 30)
        )
        found = [rejects(*pair, rng) for pair in halves]
        tables["random-splits"].append({"Rows": name, "Rejected": f"{np.mean(found):.3f}"})
        assert frequency(found, 0.08).pvalue > 0.001
    assert rejects(stocks.loc["2005"], stocks.loc["2008"], rng)


@pytest.mark.parametrize("law", LAWS)
def test_intervals_cover(judge, tables, rng, full, law):
    runs = 4000 if full else 1000
    x = np.hstack([LAWS[law](rng, 250, 1) for _ in range(runs)])
    found, chi = rc.variance_interval(x), 249 / stats.chi2.ppf([0.975, 0.025], 249)
    missed = (found.low > 1) | (found.high < 1)
    narrow = np.abs(found.estimate - 1) > (found.high - found.low) / 4
    most = 0.07 if law == "normal" else 0.12
    judge(
        f"`variance_interval`, coverage, {law}",
        frequency(missed, most),
        "half the width",
        frequency(narrow, most),
    )

    errors, widths = [], []
    for _ in range(runs // 10):
        z = LAWS[law](rng, 250, 4)
        each = rc.loading_intervals(z[:, :3] @ [1, 0, -2] + z[:, 3], z[:, :3])
        errors += list(2 * np.abs(each.estimate - [1, 0, -2])[0] / (each.high - each.low)[0])
        design = np.c_[np.ones(250), z[:, :3]]
        classical = np.sqrt(
            np.linalg.lstsq(design, z[:, 3])[1]
            / 246
            * np.diag(np.linalg.inv(design.T @ design))[1:]
        )
        widths += list(each.stderr[0] / classical)
    errors = np.array(errors)
    judge(
        f"`loading_intervals`, coverage, {law}",
        frequency(errors > 1, 0.08),
        "half the width",
        frequency(errors > 0.5, 0.08),
    )
    width = np.mean((found.high - found.low) / found.estimate) / np.diff(chi)[0]
    row = {
        "Variance covered": 1 - missed.mean(),
        "Width over χ²'s": width,
        "Loading covered": np.mean(errors <= 1),
        "Width over Student's": np.mean(widths),
    }
    tables["intervals"].append({"Law": law} | {k: f"{value:.3f}" for k, value in row.items()})
    assert law != "normal" or max(width, np.mean(widths)) < 1.15


@pytest.mark.filterwarnings("ignore:So many columns")
@pytest.mark.parametrize("share", [0.05, 0.3])
def test_effects_planted_in_genes_beside_limma(r, tables, rng, full, data_folder, share):
    from robcovstat.interop.r import from_r, to_r

    limma = r("function(y, g) limma::eBayes(limma::lmFit(t(y), cbind(1, g)))$p.value[, 2]")
    genes, shares = data.genes(data_folder), []
    for _ in range(60 if full else 8):
        groups, real = rng.permutation(genes.index == 2), rng.random(2000) < share
        y = genes.to_numpy() + np.outer(groups, real * rng.choice([-1, 1], 2000) * genes.std())
        peer = stats.false_discovery_control(from_r(limma(to_r(y), to_r(1.0 * groups)))) <= 0.05
        shares.append(
            [scored(rc.factor_adjusted_test(y, groups=groups).rejected, real), scored(peer, real)]
        )
    (false, power), (peer_false, peer_power) = np.transpose(shares, (1, 2, 0))
    row = {"FDR": false, "Power": power, "limma's FDR": peer_false, "limma's power": peer_power}
    tables["limma"].append(
        {"Genes that differ": f"{share:.0%}"} | {k: f"{x.mean():.3f}" for k, x in row.items()}
    )
    assert mean_within(false, 0.07, "≤").pvalue > 0.001
    assert power.mean() > peer_power.mean() - 0.03


def test_real_labels_give_as_many_genes_as_welch(data_folder):
    genes = data.genes(data_folder)
    welch = stats.false_discovery_control(
        stats.ttest_ind(genes.loc[1], genes.loc[2], equal_var=False).pvalue
    )
    with pytest.warns(UserWarning, match="So many columns differ"):
        result = rc.factor_adjusted_test(genes.to_numpy(), groups=genes.index.to_numpy())
    assert result.rejected.sum() >= (welch <= 0.05).sum()
