# Tests and intervals for covariances.

correlation_test <- function(data, factors = NULL, n_latent = 0, fdr = 0.05, ..., dependence = "auto") {
  tables <- stats::setNames(pack_panel(data, factors), c("data", "factors"))
  options <- list(n_latent = n_latent, fdr = fdr, dependence = as_dependence(dependence, data), ...)
  parts <- call_python("correlation_test", tables, options)
  as_htest(parts, "Z", "Robust test of residual correlations", deparse1(substitute(data)),
           "some residual correlation is not zero")
}

correlation_intervals <- function(data, partial = FALSE, level = 0.95, ..., dependence = "auto") {
  options <- list(partial = partial, level = level, dependence = as_dependence(dependence, data), ...)
  call_python("correlation_intervals", list(data = pack_observations(data, "data")), options)
}

equal_covariance_test <- function(first, second = NULL, n_permutations = 999, rng = NULL, groups = NULL,
                                  dependence = "auto") {
  other <- if (is.null(groups)) c("and", deparse1(substitute(second))) else c("by", deparse1(substitute(groups)))
  data_name <- paste(c(deparse1(substitute(first)), other), collapse = " ")
  grouped <- split_column(first, groups)
  tables <- list(first = pack_observations(grouped$data, "first"))
  if (!is.null(second)) tables$second <- pack_observations(second, "second")
  if (!is.null(groups)) tables$groups <- pack_by_row(grouped$column, "groups", tables$first, "first")
  options <- list(n_permutations = n_permutations, rng = as_seed(rng), dependence = as_dependence(dependence, first))
  parts <- call_python("equal_covariance_test", tables, options)
  parts$n_obs <- unlist(parts$n_obs)
  parts$groups <- unlist(parts$groups)
  as_htest(parts, "Fisher's sum", "Permutation test of equal covariances", data_name, "the covariances differ")
}

# A series is in time order even where its index is no date.
as_dependence <- function(dependence, x) {
  if (identical(dependence, "auto") && inherits(x, c("ts", "zoo", "timeSeries"))) TRUE else dependence
}

as_htest <- function(parts, statistic, method, data_name, alternative) {
  names(parts$statistic) <- statistic
  as_in_stats <- list(p.value = parts$pvalue, method = method, data.name = data_name, alternative = alternative)
  structure(c(parts, as_in_stats), class = c("robcovstat_htest", "htest"))
}

summary.robcovstat_htest <- function(object, ...) as_summary(object$text)

variance_interval <- function(data, weights = NULL, level = 0.95, dependence = "auto") {
  tables <- list(data = pack_observations(data, "data"), weights = pack_holdings(weights, "weights"))
  options <- list(level = level, dependence = as_dependence(dependence, data))
  structure(call_python("variance_interval", tables, options), class = "robcovstat_intervals")
}

loading_intervals <- function(returns, factors, level = 0.95, ..., dependence = "auto") {
  options <- list(level = level, dependence = as_dependence(dependence, returns), ...)
  parts <- call_python("loading_intervals", pack_panel(returns, factors), options)
  structure(parts, class = "robcovstat_intervals")
}

summary.robcovstat_intervals <- function(object, ...) as_summary(object$text)

print.robcovstat_intervals <- function(x, ...) {
  print(summary(x))
  invisible(x)
}
