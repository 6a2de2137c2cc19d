# Tests of means, and their results.

factor_adjusted_test <- function(returns, factors = NULL, popmean = 0, n_latent = NULL,
                                 fdr = 0.05, alternative = "two-sided", groups = NULL, covariates = NULL,
                                 dependence = "auto") {
  options <- list(popmean = popmean, n_latent = n_latent, fdr = fdr, alternative = as_side(alternative),
                  dependence = as_dependence(dependence, returns))
  tables <- pack_panel(returns, factors)
  if (!is.null(groups)) tables$groups <- pack_by_row(groups, "groups", tables$returns)
  if (!is.null(covariates)) tables$covariates <- pack_by_row(covariates, "covariates", tables$returns)
  parts <- call_python("factor_adjusted_test", tables, options)
  parts$groups <- unlist(parts$groups)
  structure(c(parts, list(p.value = parts$pvalue)), class = "robcovstat_test")
}

huber_mean_test <- function(x, popmean = 0, alternative = "two-sided", ..., dependence = "auto") {
  options <- list(popmean = popmean, alternative = as_side(alternative), dependence = as_dependence(dependence, x), ...)
  parts <- call_python("huber_mean_test", list(x = pack_observations(x, "x")), options)
  structure(c(parts, list(p.value = parts$pvalue)), class = "robcovstat_mean_test")
}

confidence_interval <- function(test, level = 0.95) {
  ends <- call_method(test, "robcovstat_mean_test", "confidence_interval", list(confidence_level = level))
  cbind(low = ends[[1]], high = ends[[2]])
}

print.robcovstat_mean_test <- function(x, ...) {
  print(data.frame(unclass(x)[c("estimate", "stderr", "statistic", "df", "pvalue")]), ...)
  invisible(x)
}

# t.test spells it with a dot.
as_side <- function(alternative) if (identical(alternative, "two.sided")) "two-sided" else alternative

as.data.frame.robcovstat_test <- function(x, ...) {
  columns <- c("estimate", "stderr", "statistic", "pvalue", "adjusted_pvalue", "rejected")
  data.frame(unclass(x)[columns])
}

as.matrix.robcovstat_test <- function(x, ...) as.matrix(as.data.frame(x))

print.robcovstat_test <- function(x, ...) {
  cat(sprintf(
    "Factor-adjusted test: %d of %d columns rejected at a false discovery rate of %g%%\n",
    sum(x$rejected), length(x$rejected), 100 * x$fdr
  ))
  if (!is.null(x$joint_pvalue)) cat(sprintf("Joint p-value: %.3g\n", x$joint_pvalue))
  invisible(x)
}

summary.robcovstat_test <- function(object, ...) as_summary(object$text)
