"""What the names of columns mean. Each list is in order of preference, and spelled as `key` is."""

import functools
import re

ASSETS = (
    *("permno", "ticker", "symbol", "tic", "asset", "stock", "security", "id", "name", "variable"),
    *("code", "tscode", "gvkey", "isin", "sedol", "cusip", "ric", "secid", "stkcd", "股票代码"),
)
# Beside a ticker, these follow a security through a change of name. The second kind may change too.
STABLE_IDS = ("securityid", "secid", "permid", "figi", "assetid", "instrumentid", "gvkey", "id")
CHANGING_IDS = ("isin", "sedol", "cusip")
# CRSP keeps the return from the last price to what a delisting paid in a column of its own.
DELISTING = {"ret": "dlret", "retx": "dlretx"}
RETURNS = ("ret", "return", "returns", "dlyret", "mthret", "retx")
ADJUSTED = ("adjclose", "adjustedclose", "adjusted", "closeadj", "totreturnindexgrossdvds")
# CRSP marks the midpoint of a bid and an ask, on a day with no trade, by a minus sign.
SIGNED_PRICES = ("prc", "dlyprc", "mthprc")
CLOSES = (
    *ADJUSTED,
    *("close", "closelast", "closeprice", "closingprice", "pxlast", "lastprice", "price"),
    *SIGNED_PRICES,
    *("prccd", "prccm", "收盘", "收盘价", "終値", "종가", "schluss", "schlusskurs", "cierre"),
    *("clôture", "fechamento", "chiusura", "zamkniecie", "закрытие"),
)
PRICES = {*CLOSES, "open", "high", "low"}
PREVIOUS_CLOSES = ("preclose", "prevclose", "previousclose")
# Cumulative factors, each with the power to which it enters the adjusted price.
ADJUSTMENTS = {"cfacpr": -1, "dlycumfacpr": -1, "ajexdi": -1, "ajexm": -1, "adjfactor": 1}
BAR = ("open", "high", "low", "close", "volume")
FIELDS = {
    *(*BAR, *CLOSES, *RETURNS, *PREVIOUS_CLOSES, *ADJUSTMENTS),
    *("vol", "turnover", "dividends", "stocksplits", "capitalgains", "change", "bid", "ask"),
    *("pxopen", "pxhigh", "pxlow", "pxvolume", "pxbid", "pxask", "openprice", "成交量"),
}
DATES = (
    *("date", "dates", "dlycaldt", "mthcaldt", "tradedate", "datadate"),
    *("datetime", "timestamp", "opentime"),
)
DATE_LIKE = re.compile(
    r"(?i)date|datum|fecha|time|day|month|year|period|epoch|unix|日期|^(yr|ts?)$"
)
PERCENT = re.compile(r"\s*[(\[](?:in )?%[)\]]$|\s%$")
_NOISE = re.compile(r"^\d+[a-z]?\. |[\W_]")


@functools.lru_cache(maxsize=1 << 16)
def key(name: str) -> str:
    """In lower case, without punctuation, a unit or a number in front."""
    return _NOISE.sub("", PERCENT.sub("", name)).lower()


ROW_LABELS = ("", "unnamed0", "index", "row", "rownames", "sample", "sampleid", "obs", *ASSETS)


def root(name: str) -> str:
    """Without the number that tells Date.1 from Date."""
    return key(name).rstrip("0123456789")


def first(names: dict[int, str], wanted: tuple[str, ...]) -> int | None:
    """The position of the most wanted name."""
    places = {key(name): k for k, name in reversed(names.items())}
    return next((places[each] for each in wanted if each in places), None)
