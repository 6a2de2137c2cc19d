# The risk of portfolios, and their weights.

risk <- function(fit, weights, benchmark = NULL) ask_fit(fit, "risk", weights, benchmark)

volatility <- function(fit, weights, benchmark = NULL, periods_per_year = NULL) {
  ask_fit(fit, "volatility", weights, benchmark, periods_per_year = periods_per_year)
}

risk_contributions <- function(fit, weights, benchmark = NULL) {
  ask_fit(fit, "risk_contributions", weights, benchmark)
}

ask_fit <- function(fit, method, weights, benchmark, ...) {
  holdings <- list(weights = pack_holdings(weights, "weights"), benchmark = pack_holdings(benchmark, "benchmark"))
  call_python(method, c(list(self = pack_fit(fit)), holdings), list(...))
}

min_variance_weights <- function(cov_or_fit, bounds = NULL, benchmark = NULL) {
  estimate <- if (is_fit(cov_or_fit)) pack_fit(cov_or_fit) else pack_square(cov_or_fit, "cov_or_fit")
  limits <- list(bounds = pack_bounds(bounds), benchmark = pack_holdings(benchmark, "benchmark"))
  weights <- call_python("min_variance_weights", c(list(cov_or_fit = estimate), limits))
  stats::setNames(weights, unlist(estimate$columns))
}

random_weights <- function(p, gross_exposure = 1, size = NULL, rng = NULL) {
  options <- list(p = p, gross_exposure = gross_exposure, size = size, rng = as_seed(rng))
  call_python("random_weights", options = options)
}
