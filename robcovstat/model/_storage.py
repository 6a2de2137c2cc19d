"""A fit's stored form: explicit keys, arrays and built-in types, in a pickle or an archive.

Format 1 was a pickle of the fields under their private names. Format 2 is the record below.
"""

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._matrices.sparse import SparseSymmetric
from ..files._writing import replacing
from ._diagnostics import Diagnostics, ForecastRecord, MixtureRow, RepairRow, SamplingRecord
from ._stored_labels import from_json, index_of, plain_labels, to_json

Record: TypeAlias = dict[str, Any]

_FORMAT = 2
_NEWER = "This fit was stored by a newer robcovstat. Upgrade to open it."
_RESIDUAL = ("diagonal", "rows", "columns", "values")
_ARRAYS = (
    *("loadings", "factor_cov", "location", "group_centres"),
    *(f"residual_{part}" for part in _RESIDUAL),
)
_LABELS = ("assets", "factors", "dropped", "groups")


def record_of(fields: Mapping[str, Any]) -> Record:
    residual: SparseSymmetric = fields["_residual"]
    about: Diagnostics = fields["_diagnostics"]
    effective_rows, groups, centres = about.sampling
    return {
        "format": _FORMAT,
        "tau": float(fields["tau"]),
        "n_latent": int(fields["n_latent"]),
        "n_obs": int(fields["n_obs"]),
        "loadings": fields["_loadings"],
        "factor_cov": fields["_factor_cov"],
        "location": fields["_location"],
        **{f"residual_{part}": getattr(residual, part) for part in _RESIDUAL},
        "assets": plain_labels(fields["_assets"]),
        "factors": plain_labels(fields["_factors"]),
        "pilot": about.pilot,
        "rule": about.rule,
        "observed_factors": about.factors,
        **about.forecast._asdict(),
        "periods_per_year": about.periods_per_year,
        "dropped": ([asset for asset, _ in about.dropped], [why for _, why in about.dropped]),
        "pairs_kept": about.pairs_kept,
        "ensure_pd": about.ensure_pd,
        "shrinkage": about.shrinkage,
        "cv_curve": None if about.cv_curve is None else list(about.cv_curve.items()),
        "notes": list(about.notes),
        "repairs": [list(row) for row in about.repairs],
        "mixture": [list(row) for row in about.mixture],
        "factors_remain": about.factors_remain,
        "effective_rows": effective_rows,
        "groups": plain_labels(groups),
        **({} if centres is None else {"group_centres": centres}),
    }


def fields_of(record: Record) -> dict[str, Any]:
    if record["format"] > _FORMAT:
        raise ValueError(_NEWER)
    if record["format"] == 1:
        record = _from_format_1(record)
    diagnostics = Diagnostics(
        pilot=record["pilot"],
        rule=record["rule"],
        factors=record["observed_factors"],
        periods_per_year=record.get("periods_per_year"),
        dropped=tuple(zip(*(record.get("dropped") or ()), strict=True)),
        pairs_kept=record.get("pairs_kept", int(np.count_nonzero(record["residual_values"]))),
        ensure_pd=record["ensure_pd"],
        shrinkage=record.get("shrinkage", 0.0),
        cv_curve=None if record["cv_curve"] is None else dict(record["cv_curve"]),
        notes=tuple(record["notes"]),
        repairs=tuple(RepairRow(*row) for row in record.get("repairs", ())),
        remaining=bool(record["factors_remain"]),
        forecast=_forecast_in(record),
        mixture=tuple(MixtureRow(*row) for row in record.get("mixture", ())),
        sampling=SamplingRecord(
            record.get("effective_rows"),
            index_of(record.get("groups")),
            record.get("group_centres"),
        ),
    )
    return {
        "tau": record["tau"],
        "n_latent": record["n_latent"],
        "n_obs": record["n_obs"],
        "_loadings": record["loadings"],
        "_factor_cov": record["factor_cov"],
        "_location": record["location"],
        "_residual": SparseSymmetric(*(record[f"residual_{part}"] for part in _RESIDUAL)),
        "_assets": index_of(record["assets"]),
        "_factors": index_of(record["factors"]),
        "_diagnostics": diagnostics,
    }


def _forecast_in(record: Record) -> ForecastRecord:
    """Each key is optional. Where the number of calibration's factors is not stored, it is one."""
    record = {"n_calibration": int(record.get("calibration") is not None)} | record
    return ForecastRecord(**{key: record[key] for key in ForecastRecord._fields if key in record})


def _from_format_1(old: Record) -> Record:
    details = old["_details"]
    return {
        **details,
        **{key.lstrip("_"): value for key, value in old.items()},
        **{f"residual_{part}": old["_residual"][part] for part in _RESIDUAL},
        "observed_factors": str(details["factors"]),
    }


def write_archive(record: Record, path: str | Path) -> None:
    """The arrays under their keys, and all else as JSON under "about"."""
    arrays = {key: record[key] for key in _ARRAYS if key in record}
    about = {key: value for key, value in record.items() if key not in arrays}
    text = json.dumps(about | {key: to_json(about[key]) for key in _LABELS})
    with replacing(Path(path).expanduser()) as scratch, scratch.open("wb") as file:
        np.savez(file, about=np.frombuffer(text.encode(), np.uint8), **arrays)


def read_archive(path: str | Path) -> dict[str, Any]:
    """The fields of the fit."""
    damaged = (KeyError, TypeError, ValueError, EOFError, zipfile.BadZipFile, zlib.error)
    message = f"{path} is not a file that FactorCovariance.save wrote, or it is damaged."
    with Path(path).expanduser().open("rb") as file:
        try:
            archive = np.lib.npyio.NpzFile(file, allow_pickle=False)
            about = json.loads(archive["about"].tobytes())
            if about["format"] <= _FORMAT:
                labels = {key: from_json(about.get(key)) for key in _LABELS}
                arrays = {key: archive[key] for key in _ARRAYS if key in archive}
                return _consistent(fields_of(about | labels | arrays))
        except damaged as error:
            raise ValueError(message) from error
    raise ValueError(_NEWER)


def _consistent(fields: dict[str, Any]) -> dict[str, Any]:
    (p, k), residual = fields["_loadings"].shape, fields["_residual"]
    _, groups, centres = fields["_diagnostics"].sampling
    checks = [
        np.shape(centres) == (() if groups is None else (len(groups), p)),
        fields["_factor_cov"].shape == (k, k),
        fields["_location"].shape == residual.diagonal.shape == (p,),
        residual.rows.shape == residual.columns.shape == residual.values.shape,
        all(((side >= 0) & (side < p)).all() for side in (residual.rows, residual.columns)),
        fields["_assets"] is None or len(fields["_assets"]) == p,
    ]
    if not all(checks):
        raise ValueError("its arrays do not fit each other")
    return fields
