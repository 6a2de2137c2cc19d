# The paper's three steps in base R, with robcovstat's documented defaults. Clear, not quick.
local({
  root <- function(f, low, high) uniroot(f, c(low, high), tol = 1e-15 * high, maxiter = 5000)$root

  huber <- function(x, alpha) {
    root(function(mu) sum(pmax(-alpha, pmin(alpha, x - mu))), min(x), max(abs(x)))
  }

  # The level at which the sum of capped powers of residual(level) is log n.
  level <- function(x, power, residual) {
    excess <- function(c) sum(pmin(abs(residual(c) / c)^power, 1)) - log(length(x))
    root(excess, 0.01 * mad(x), 10 * sqrt(sum(x^2)))
  }

  centre <- function(x) x - huber(x, level(x, 2, function(alpha) x - huber(x, alpha)))

  clip <- function(x) {
    c <- level(x, 4, function(c) x)
    pmax(-c, pmin(c, x))
  }

  function(y, f) {
    z <- apply(cbind(y, f), 2, centre)
    clipped <- apply(z, 2, clip)
    n <- nrow(z)
    d <- ncol(z)
    entry <- function(i, j) {
      products <- clipped[, i] * clipped[, j]
      v <- sqrt(mean((products - mean(products))^2))
      huber(z[, i] * z[, j], (if (i == j) 2.2 else 1.5) * v * sqrt(n / log(d^2 / 0.05)))
    }
    joint <- outer(seq_len(d), seq_len(d), Vectorize(entry))

    assets <- seq_len(ncol(y))
    low_rank <- joint[assets, -assets] %*% solve(joint[-assets, -assets], joint[-assets, assets])
    residual <- joint[assets, assets] - low_rank
    thresholds <- 2 * sqrt(log(ncol(y)) / n) * sqrt(outer(diag(residual), diag(residual)))
    diag(thresholds) <- 0
    low_rank + sign(residual) * pmax(abs(residual) - thresholds, 0)
  }
})
