"""Python's messages in R's words."""

import re

# A column's name is quoted, and stays as it is. So does a word inside a path.
_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*")(?!\w)"""
_WORD = r"(?<![\w/\\.-]){}(?![\w/\\-]|\.\w)"
_WORDS = {
    "True": "TRUE", "False": "FALSE", "None": "NULL", "NaN": "NA", "NaT": "NA", "nan": "NA",
    "inf": "Inf", "-inf": "-Inf", "DataFrame": "data frame", "Series": "named vector",
    "dict": "named list", "callable": "function",
}  # fmt: skip
_PHRASES = {
    r"\b(?:Value|Type|Runtime|Memory)Error: ": "",
    r"\[Errno \d+\] ": "",
    r"[\w.]+\(\) got an unexpected keyword argument": "There is no option",
    r"factors\.shift\(1\)": "the factors of the row before, as xts's lag(factors, 1) does",
    r"factors\.shift\(-1\)": "the factors of the row after, as xts's lag(factors, -1) does",
    r"prices\.pct_change\(\)": "exp(diff(log(prices))) - 1",
    r"pd\.to_datetime\(dates, dayfirst=True\) or as\.Date in R": 'as.Date(dates, "%d/%m/%Y")',
    r"pd\.to_numeric": "as.numeric",
    r"for a DataFrame with x\.apply\(.*\)": "as in apply(x, 2, function(v) huber_mean(na.omit(v)))",
    r"np\.cov\(z, rowvar=False\)": "cov(z)",
    r"(?<![\w/\\.-])(\w+)\.T(?=[.)] |\.?$)": r"t(\1)",
    r"\bto_frame\(\)": "as.data.frame()",
    r"\bFactorCovariance\.save\b": "save_fit",
    r'\{"huber": factor_covariance\}': "list(huber = factor_covariance)",
    r'\{"least risk": lambda (.*): (.*)\}': r"list(least_risk = function(\1) \2)",
    r'\{"mine": weights\}': "list(mine = weights)",
    r"must map names to functions, or to": "must be a named list of functions, or of",
    r"(?<=[sS]ee )\.(?=[a-z_]+\b)": "$",
    r"columns=\(ASSET, VALUE\)": "columns=c(ASSET, VALUE)",
    r"\bshape \((\d+),\)": r"length \1",
    r"\bshape \((\d+), (\d+)\)": r"\1 rows and \2 columns",
    r"Index (them|the returns|both) by date(?: \(pd\.to_datetime\))?": r"Give \1 dates",
    r"index both by date": "give both their dates",
    r'both \.to_period\("M"\)': 'both dates as format(dates, "%Y-%m")',
    r"Use tz_localize": "Give both one, with as.POSIXct",
    r"Use tz_convert": 'Set their "tzone"',
    r"\btz_convert\b": 'set their "tzone"',
    r"pass an array to match": "leave out the names to match",
    r"Reindex them": "Correct the names",
}
_RULES = [
    (re.compile(pattern), words)
    for pattern, words in [
        *_PHRASES.items(),
        (_QUOTED, r"\g<0>"),
        *((_WORD.format(word), words) for word, words in _WORDS.items()),
    ]
]
_ANY = re.compile("|".join(f"(?:{rule.pattern})" for rule, _ in _RULES))


def in_r_words(message: str) -> str:
    def translated(found: re.Match[str]) -> str:
        matches = ((rule.match(message, found.start()), words) for rule, words in _RULES)
        return next(match.expand(words) for match, words in matches if match)

    return _ANY.sub(translated, message)
