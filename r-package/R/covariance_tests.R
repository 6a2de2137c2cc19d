# Tests and intervals for covariances.

correlation_test <- function(data, factors = NULL, n_latent = 0, fdr = 0.05, ...) {
  tables <- stats::setNames(pack_panel(data, factors), c("data", "factors"))
  parts <- call_python("correlation_test", tables, list(n_latent = n_latent, fdr = fdr, ...))
  as_htest(parts, "Z", "Robust test of residual correlations", deparse1(substitute(data)),
           "some residual correlation is not zero")
}

equal_covariance_test <- function(first, second, n_permutations = 999, rng = NULL) {
  tables <- list(first = pack_observations(first, "first"), second = pack_observations(second, "second"))
  parts <- call_python("equal_covariance_test", tables, list(n_permutations = n_permutations, rng = as_seed(rng)))
  parts$n_obs <- unlist(parts$n_obs)
  as_htest(parts, "Fisher's sum", "Permutation test of equal covariances",
           paste(deparse1(substitute(first)), "and", deparse1(substitute(second))), "the covariances differ")
}

as_htest <- function(parts, statistic, method, data_name, alternative) {
  names(parts$statistic) <- statistic
  as_in_stats <- list(p.value = parts$pvalue, method = method, data.name = data_name, alternative = alternative)
  structure(c(parts, as_in_stats), class = c("robcovstat_htest", "htest"))
}

summary.robcovstat_htest <- function(object, ...) as_summary(object$text)

variance_interval <- function(data, weights = NULL, level = 0.95) {
  tables <- list(data = pack_observations(data, "data"), weights = pack_holdings(weights, "weights"))
  structure(call_python("variance_interval", tables, list(level = level)), class = "robcovstat_intervals")
}

loading_intervals <- function(returns, factors, level = 0.95, ...) {
  parts <- call_python("loading_intervals", pack_panel(returns, factors), list(level = level, ...))
  structure(parts, class = "robcovstat_intervals")
}

summary.robcovstat_intervals <- function(object, ...) as_summary(object$text)

print.robcovstat_intervals <- function(x, ...) {
  print(summary(x))
  invisible(x)
}
