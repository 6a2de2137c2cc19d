# The estimators, and their result. It holds plain data only, so saveRDS keeps it whole.

factor_covariance <- function(returns, factors = NULL, ...) {
  as_fit(call_python("factor_covariance", pack_panel(returns, factors), list(...)))
}

portfolio_covariance <- function(returns, factors = NULL, ...) {
  as_fit(call_python("portfolio_covariance", pack_panel(returns, factors), list(...)))
}

as_fit <- function(parts) {
  repairs <- as.data.frame(lapply(parts$repairs, function(cells) as.character(unlist(cells))))
  repairs$column[!nzchar(repairs$column)] <- NA
  parts$repairs <- repairs
  structure(parts, class = "robcovstat_fit")
}

# Built when read, since a fit of many assets may not have room for even one.
dense_parts <- list(
  covariance = function(fit) fit$low_rank + fit$residual_cov,
  correlation = function(fit) stats::cov2cor(fit$covariance),
  precision = function(fit) {
    covariance <- fit$covariance
    scale <- tcrossprod(sqrt(diag(covariance)))
    solve(covariance / scale) / scale
  },
  low_rank = function(fit) {
    product <- fit$loadings %*% tcrossprod(fit$factor_cov, fit$loadings)
    by_asset((product + t(product)) / 2, fit)
  },
  residual_cov = function(fit) {
    entries <- fit$residual_entries
    dense <- matrix(0, length(fit$location), length(fit$location))
    dense[cbind(entries$row, entries$column)] <- entries$value
    dense[cbind(entries$column, entries$row)] <- entries$value
    by_asset(dense, fit)
  }
)

by_asset <- function(square, fit) {
  assets <- names(fit$location)
  dimnames(square) <- if (!is.null(assets)) list(assets, assets)
  square
}

`[[.robcovstat_fit` <- function(x, i, ...) {
  if (is.character(i) && i %in% names(dense_parts)) dense_parts[[i]](x) else .subset2(x, i)
}

# As on any list, a name may be shortened: fit$cov.
`$.robcovstat_fit` <- function(x, name) {
  known <- c(names(dense_parts), names(x))
  found <- pmatch(name, known)
  if (!is.na(found)) x[[known[found]]]
}

as.matrix.robcovstat_fit <- function(x, ...) x$covariance

print.robcovstat_fit <- function(x, ...) {
  observed <- ncol(x$loadings) - x$n_latent - length(x$calibration)
  cat(sprintf(
    "Factor covariance of %d assets from %d rows; factors: %d observed, %d latent; tau = %.4g\n",
    length(x$location), x$n_obs, observed, x$n_latent, x$tau
  ))
  invisible(x)
}

summary.robcovstat_fit <- function(object, ...) as_summary(object$text)

as_summary <- function(text) structure(text, class = "robcovstat_summary")

print.robcovstat_summary <- function(x, ...) {
  writeLines(unclass(x))
  invisible(x)
}
