"""The real data of the paper's section 5, which is not shipped: see docs/paper.md."""

import os
from pathlib import Path

import pandas as pd

import robcovstat as rc

UNSET = "ROBCOVSTAT_DATA does not name the folder of S&P 500 data (see docs/paper.md)"


def folder() -> Path | None:
    name = os.environ.get("ROBCOVSTAT_DATA")
    return Path(name) if name else None


def sp500(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Excess returns and the three Fama-French factors."""
    returns = rc.read_returns(folder / "sp500_returns_2005_2013.csv.gz")
    factors = rc.read_french(folder / "F-F_Research_Data_Factors_daily.CSV").loc[returns.index]
    return returns.sub(factors["RF"], axis=0), factors.drop(columns="RF")


def ftse(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """UK stocks, with their false prices, and the index as the factor."""
    table = pd.read_csv(folder / "ftse_returns_2003_2015.csv.gz", index_col=0, parse_dates=True)
    return table.drop(columns="index"), table[["index"]]


def funds(folder: Path) -> pd.DataFrame:
    """Funds of stocks, bonds, bills, commodities and currencies."""
    return pd.read_csv(folder / "funds_returns_2008_2019.csv.gz", index_col=0, parse_dates=True)


def genes(folder: Path) -> pd.DataFrame:
    """62 colon tissues by 2,000 genes, in log₂, indexed by group: 1 is normal and 2 tumour."""
    return pd.read_csv(folder / "colon_genes.csv.gz", index_col="group")


def spectra(folder: Path) -> pd.DataFrame:
    """60 samples of gasoline by 401 near-infrared wavelengths."""
    return pd.read_csv(folder / "gasoline_spectra.csv.gz")
