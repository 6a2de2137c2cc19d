"""One panel, written in random layouts, clocks and encodings: it is read right, or refused."""

import bz2
import gzip
import warnings

import numpy as np
import pandas as pd
import pytest

import robcovstat as rc

N, NAMES = 45, ["AAA", "BBB", "Nestlé", "ZZZ"]
CLOCKS = {
    "B": ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "zoned", "epoch"],
    "W-WED": ["%Y-%m-%d", "%b %d, %Y", "%d/%m/%Y", "zoned", "epoch"],
    "ME": ["%Y-%m-%d", "%Y%m", "%Y-%m", "%b %Y", "year and month", "zoned"],
    "h": ["%Y-%m-%d %H:%M", "%m/%d/%Y %I:%M %p", "date and time", "zoned", "epoch"],
}


def pick(rng, options):
    return options[rng.integers(len(options))]


def date_columns(rng, stamps, intraday):
    """The columns that spell the stamps, and the index that they mean."""
    form = pick(rng, CLOCKS[stamps.freqstr])
    if form == "zoned":
        zone = pick(rng, ["America/New_York", "Europe/London", "Asia/Kolkata"])
        zoned = stamps.tz_localize("UTC").tz_convert(zone) if intraday else stamps.tz_localize(zone)
        return {"Date": zoned.astype(str)}
    if form == "epoch":
        return {"timestamp": stamps.as_unit(pick(rng, ["s", "ms"])).asi8}
    if form == "year and month":
        return {"year": stamps.year, "month": stamps.month}
    if form == "date and time":
        return {"Date": stamps.strftime("%Y-%m-%d"), "Time": stamps.strftime("%H:%M:%S")}
    return {"Date": stamps.strftime(form)}


def bars(rng, close):
    opening = (close * rng.normal(1, 0.004, len(close))).round(3)
    high, low = np.maximum(opening, close) + 0.25, np.minimum(opening, close) - 0.25
    volume = rng.integers(10**5, 10**7, len(close))
    return {"Open": opening, "High": high, "Low": low, "Close": close, "Volume": volume}


def laid_out(rng, dates, values, prices):
    layout = pick(rng, ["wide", "long", "long bars", "wide bars"][: 4 if prices else 2])
    if layout == "wide":
        frame = pd.DataFrame(dates | dict(zip(NAMES, values.T, strict=True)))
    elif layout == "wide bars":
        fields = {
            f"{name}.{field}": column
            for name, close in zip(NAMES, values.T, strict=True)
            for field, column in bars(rng, close).items()
        }
        frame = pd.DataFrame(dates | fields)
    else:
        field = "Close" if prices else "Return"
        parts = [
            pd.DataFrame(dates | {"Ticker": name}).assign(
                **bars(rng, v) if "bars" in layout else {field: v}
            )
            for name, v in zip(NAMES, values.T, strict=True)
        ]  # fmt: skip
        frame = pd.concat(parts, ignore_index=True)
    order = np.arange(len(frame))
    return frame.iloc[pick(rng, [order, order[::-1], rng.permutation(order)])]


def saved(rng, frame):
    separator, decimal = pick(rng, [(",", "."), (";", ","), (";", "."), ("\t", "."), ("|", ".")])
    text = frame.to_csv(index=False, sep=separator, decimal=decimal, quoting=pick(rng, [0, 0, 1]))
    text = pick(rng, ["", "", "Exported prices\n\n"]) + text + pick(rng, ["", "", "\nSource: us\n"])
    text = text.replace("\n", pick(rng, ["\n", "\r\n", "\r"]))
    data = text.encode(pick(rng, ["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return pick(rng, [bytes, bytes, gzip.compress, lambda data: bz2.compress(data, 1)])(data)


def is_read(rng, path):
    freq, prices = pick(rng, list(CLOCKS)), bool(rng.integers(2))
    start = pd.Timestamp("2019-01-01") + pd.Timedelta(days=int(rng.integers(365)))
    stamps = pd.date_range(start, periods=N, freq=freq)
    levels = (rng.uniform(5, 500, 4) * np.exp(rng.normal(0, 0.02, (N, 4)).cumsum(axis=0))).round(3)
    values = levels if prices else rng.normal(0, 0.02, (N, 4)).round(6)
    dates = date_columns(rng, stamps, freq == "h")
    path.write_bytes(saved(rng, laid_out(rng, dates, values, prices)))
    try:
        with warnings.catch_warnings(action="ignore"):
            found = rc.read_returns(path, prices=pick(rng, [None, prices, prices]))
    except ValueError:
        return False
    expected = pd.DataFrame(values, stamps, NAMES)
    expected = expected.pct_change()[1:] if prices else expected
    index = found.index if found.index.tz is None else found.index.tz_convert(None)
    assert list(found.columns) == NAMES
    assert list(index) == list(expected.index)
    np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-15)
    return True


@pytest.mark.parametrize("seed", range(4))
def test_the_panel_or_a_refusal(tmp_path, seed):
    rng = np.random.default_rng(seed)
    read = [is_read(rng, tmp_path / "panel.csv") for _ in range(100)]
    assert np.mean(read) > 0.8  # refusing everything would be no reader
