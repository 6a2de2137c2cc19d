# The test of many alphas, and its result.

factor_adjusted_test <- function(returns, factors = NULL, popmean = 0, n_latent = NULL,
                                 fdr = 0.05, alternative = "two-sided") {
  if (identical(alternative, "two.sided")) alternative <- "two-sided" # as t.test spells it
  options <- list(popmean = popmean, n_latent = n_latent, fdr = fdr, alternative = alternative)
  parts <- call_python("factor_adjusted_test", pack_panel(returns, factors), options)
  parts$text <- sub("see to_frame[(][)][.]$", "see as.data.frame().", parts$text)
  structure(parts, class = "robcovstat_test")
}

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
  invisible(x)
}

summary.robcovstat_test <- function(object, ...) as_summary(object$text)
