"""What R's estimators need on n rows and p columns, to within a factor of a few."""

from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    memory: float = 0.0  # in bytes, where it grows faster than the data and the result


def cost(function: str, n: int, p: int) -> Cost:
    pairs = p * (p - 1) / 2
    costs = {
        "pcaPP::cor.fk": Cost(9e-8 * n * pairs),
        "MASS::cov.trob": Cost(8e-8 * n * pairs),
        "robustbase::covOGK": Cost((4.4e-4 + 3.4e-7 * n) * pairs),
        "robustbase::covMcd": Cost(1e-3 * pairs * max(1, p / 100) * (1 + n / 3000)),
        "rrcov::CovMrcd": Cost(4e-4 * pairs * max(1, p / 100) + 3e-8 * n * n * p),
        # It works on the differences of every two rows.
        "adaHuber::adaHuber.cov": Cost(1e-7 * n * n * pairs, 4.0 * n * n * p),
        # It decomposes an n by n matrix, and holds every pair's products.
        "POET::POET": Cost(3e-9 * n**3 + (2e-5 + 2e-8 * n) * pairs, 8.0 * n * (p * p + 3 * n)),
    }
    return costs.get(function, Cost(0.0))
