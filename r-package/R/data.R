# Returns from files, and from simulated markets.

read_returns <- function(path, ...) call_python("read_returns", options = list(path = as_path(path), ...))

read_french <- function(path, ...) call_python("read_french", options = list(path = as_path(path), ...))

excess_returns <- function(returns, factors) {
  if (is.null(factors)) fail("factors must hold the risk-free rate, in a column named RF.")
  stats::setNames(call_python("excess_returns", pack_panel(returns, factors)), c("returns", "factors"))
}

simulate_factor_model <- function(n, p, r = 3, ..., rng = NULL) {
  call_python("simulate_factor_model", options = list(n = n, p = p, r = r, rng = as_seed(rng), ...))
}

# So that set.seed governs Python's draws too.
as_seed <- function(rng) if (is.null(rng)) sample.int(.Machine$integer.max, 1) else rng
