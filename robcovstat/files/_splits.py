"""Closes corrected for splits, from the other fields that a file holds."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from .._input.types import Floats, Mask
from ._names import ADJUSTED, ADJUSTMENTS, PREVIOUS_CLOSES, SIGNED_PRICES, key
from ._numbers import without_codes

# A five-for-four split, the smallest that is common, moves the log price by 0.22.
_JUMP = 0.15
# Prices and percentages are rounded for print, so two accounts of a return differ by this much.
_ROUNDING = 2e-3


def adjusted(close: Floats, name: str, fields: Iterable[tuple[str, Floats]]) -> Floats:
    """Prices whose ratios are the returns. Each array is dates, oldest first, by assets."""
    if key(name) in SIGNED_PRICES:
        close = np.abs(without_codes(close))
    if key(name) in ADJUSTED:
        return close
    with np.errstate(all="ignore"):
        priced = np.where(close > 0, close, np.nan)
        raw = np.log(priced / _previous(priced, priced))
        correction = np.zeros_like(raw)
        for field, values in fields:
            if (stated := _stated(key(field), priced, values)) is not None:
                correction = np.where(np.isfinite(stated), stated, 0)
                break
            if (np.abs(raw) > _JUMP).any():
                for account in _accounts(priced, raw, values):
                    explained = _explains_jumps(account, raw) & (correction == 0)
                    correction = np.where(explained, account - raw, correction)
    return np.asarray(close * np.exp(np.cumsum(correction, axis=0)))


def _previous(values: Floats, close: Floats) -> Floats:
    """The values on the last day that had a price."""
    return pd.DataFrame(np.where(np.isnan(close), np.nan, values)).ffill().shift().to_numpy()


def _stated(field: str, close: Floats, values: Floats) -> Floats | None:
    """The correction to each log return, if the field's name says how it applies."""
    ratio: Floats
    if field in ADJUSTMENTS:
        ratio = (values / _previous(values, close)) ** ADJUSTMENTS[field]
    elif field in PREVIOUS_CLOSES:
        # After a row that the file lacks, the previous close is no correction but a later price.
        ratio = _previous(close, close) / values
        if (np.abs(np.log(ratio)) > _ROUNDING).sum() > 0.2 * np.isfinite(ratio).sum():
            return None
    else:
        return None
    return np.where(np.isnan(close), np.nan, np.log(ratio))


def _accounts(close: Floats, raw: Floats, values: Floats) -> Iterator[Floats]:
    """The log returns, under each meaning that an unknown field may have."""
    growth = np.log(values / _previous(values, close))
    ratio = np.log(np.where(values > 0, values, 1))
    yield growth  # an adjusted price
    yield np.log(close / values)  # the previous close
    yield from (np.log1p(values), np.log1p(values / 100))  # the change
    yield from (raw + growth, raw - growth)  # a cumulative factor
    if (ratio != 0).mean() < 0.2:
        yield raw + ratio  # the split's ratio, on its day


def _explains_jumps(account: Floats, raw: Floats) -> Mask:
    """The jumps that vanish in an account which agrees with the closes on ordinary days."""
    ordinary = (np.abs(raw) > 2 * _ROUNDING) & (np.abs(raw) < _JUMP)
    agrees = (np.abs(account - raw) < _ROUNDING) & ordinary
    is_trusted = agrees.sum(axis=0) > 0.8 * ordinary.sum(axis=0)
    vanishes = (np.abs(raw) > _JUMP) & (np.abs(account) < np.abs(raw) / 3)
    return np.asarray(vanishes & is_trusted)
