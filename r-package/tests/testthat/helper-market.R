market <- function(n = 150, p = 5) {
  set.seed(1)
  f <- matrix(rnorm(n), dimnames = list(NULL, "market")) / 100
  y <- f %*% seq_len(p) + matrix(rnorm(n * p), n) / 50
  colnames(y) <- LETTERS[seq_len(p)]
  list(y = y, f = f, days = as.Date("2024-01-01") + seq_len(n))
}

# With the sample pilot the loadings are those of least squares, which lm checks.
expect_least_squares <- function(returns, factors, y, f) {
  fit <- factor_covariance(returns, factors, pilot = "sample")
  expect_equal(c(fit$loadings), c(unname(coef(lm(y ~ f))[-1, ])), tolerance = 1e-10)
  expect_identical(rownames(fit$loadings), colnames(y))
}
