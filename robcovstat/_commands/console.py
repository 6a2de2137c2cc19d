"""Messages on standard error, with options spelled as the command spells them."""

import re
import sys

_FLAGS = {
    "prices=True": "--prices",
    "prices=False": "--no-prices",
    "percent=True": "--percent",
    "dayfirst=True": "--dayfirst",
    "dayfirst=False": "--no-dayfirst",
    'decimal="."': "--decimal .",
    'decimal=","': "--decimal ,",
    "encoding=...": "--encoding.",
    "table=...": "--table.",
    "columns=(ASSET, VALUE)": "--columns ASSET VALUE",
    "columns=VALUE": "--column VALUE",
    'columns="*"': "--column '*'",
    "date=NAME": "--date NAME",
    "date=False": "--no-date",
    "transpose=True": "--transpose",
    "ignore=NAMES": "--ignore NAME ...",
    "header=LINE": "--header LINE",
    "header=False": "--no-header",
    "missing=": "--missing ",
    "factors.shift(1)": "--shift-factors 1",
    "factors.shift(-1)": "--shift-factors -1",
    "calibrate=False": "--no-calibrate",
    "calibrate=True": "--calibrate",
    'pilot="wrapped"': "--pilot wrapped",
    'tuned_covariance with nan_policy="em"': "--tuned",
    "transform=True": "--transform",
    "see .rows": "see --rows",
    "see .flagged_cells": "see --cells",
    "horizon=": "--horizon ",
    "min_obs=": "--min-obs ",
    "lower min_obs": "lower --min-obs",
    "periods_per_year=": "--periods-per-year ",
    "repairs=False": "--no-repairs",
    "ensure_pd=False": "--no-ensure-pd",
    'n_latent="auto"': "--n-latent auto",
    'tau="cv"': "--tau cv",
}


def with_flags(message: str, prefix: str = "") -> str:
    for argument, option in _FLAGS.items():
        message = message.replace(argument, re.sub("^--(no-)?", rf"\g<0>{prefix}", option))
    return message


def say(message: str) -> None:
    print(with_flags(message), file=sys.stderr)
