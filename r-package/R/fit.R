# The estimators, and their result. It holds plain data only, so saveRDS keeps it whole.

factor_covariance <- function(returns, factors = NULL, ...) {
  call_python("factor_covariance", pack_panel(returns, factors), list(...))
}

portfolio_covariance <- function(returns, factors = NULL, ...) {
  call_python("portfolio_covariance", pack_panel(returns, factors, "returns"), list(...))
}

tuned_covariance <- function(data, factors = NULL, candidates = NULL, ..., groups = NULL, row_weights = NULL) {
  grouped <- split_column(data, groups)
  weighted <- split_column(grouped$data, row_weights)
  tables <- stats::setNames(pack_panel(weighted$data, factors), c("data", "factors"))
  if (!is.null(groups)) tables$groups <- pack_by_row(grouped$column, "groups", tables$data)
  if (!is.null(row_weights)) tables$row_weights <- pack_by_row(weighted$column, "row_weights", tables$data)
  if (!is.null(candidates)) {
    tables$candidates <- pack_named(candidates, "candidates", pack_estimator, unlist(tables$data$columns))
  }
  call_python("tuned_covariance", tables, list(...))
}

save_fit <- function(fit, path) {
  call_python("save", list(self = pack_fit(fit)), list(path = as_path(path)))
  invisible(path)
}

load_fit <- function(path) call_python("load_fit", options = list(path = as_path(path)))

as_fit <- function(parts) {
  parts$repairs$column[!nzchar(parts$repairs$column)] <- NA
  parts$dropped <- vapply(parts$dropped, identity, "")
  # The names that princomp and factanal look for. `cov` is built when it is read.
  as_in_cov_wt <- list(cov = NULL, center = parts$location, n.obs = parts$n_obs)
  own_rows <- parts$own_rows
  parts$own_rows <- NULL
  structure(c(parts, as_in_cov_wt), own_rows = own_rows, class = "robcovstat_fit")
}

is_fit <- function(x) inherits(x, "robcovstat_fit")

pack_fit <- function(fit) {
  if (!is_fit(fit)) fail("fit must be what an estimator such as factor_covariance, or load_fit, gave.")
  assets <- as_labels(names(fit$location))
  if (!is.null(fit$archive)) return(list(kind = "fit", archive = fit$archive, columns = assets))
  parts <- c(
    lapply(c(unclass(fit)[c("factor_cov", "location")], fit$residual_entries), pack),
    list(loadings = pack(fit$loadings, assets, colnames(fit$loadings))),
    unclass(fit)[c("tau", "n_latent", "n_obs")], list(calibration = fit$calibration)
  )
  list(kind = "fit's parts", parts = pack_list(parts), columns = assets)
}

# Built when read, since a fit of many assets may not have room for even one.
dense_parts <- list(
  covariance = function(fit) fit$low_rank + fit$residual_cov,
  cov = function(fit) fit$covariance,
  correlation = function(fit) stats::cov2cor(fit$covariance),
  precision = function(fit) {
    covariance <- fit$covariance
    scale <- tcrossprod(sqrt(diag(covariance)))
    solve(covariance / scale) / scale
  },
  partial_correlation = function(fit) 2 * diag(length(fit$location)) - stats::cov2cor(fit$precision),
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
  known <- union(names(dense_parts), names(x))
  found <- pmatch(name, known)
  if (!is.na(found)) x[[known[found]]]
}

as.matrix.robcovstat_fit <- function(x, ...) x$covariance

vcov.robcovstat_fit <- function(object, ...) object$covariance

coef.robcovstat_fit <- function(object, ...) object$loadings

nobs.robcovstat_fit <- function(object, ...) object$n_obs

solve.robcovstat_fit <- function(a, b, ...) {
  if (missing(b)) return(a$precision)
  if (!is.numeric(b)) fail("b must be a numeric vector or matrix.")
  rows <- if (is.matrix(b)) rownames(b) else names(b)
  x <- call_python("solve", list(self = pack_fit(a), b = pack(b, rows, counted = FALSE)))
  if (is.matrix(b)) colnames(x) <- colnames(b)
  x
}

print.robcovstat_fit <- function(x, ...) {
  if (!is.null(x$mixture)) {
    cat(sprintf("Tuned covariance of %d columns from %d rows; its largest part is %s\n",
                length(x$location), x$n_obs, quoted(rownames(x$mixture)[which.max(x$mixture$weight)])))
    return(invisible(x))
  }
  observed <- ncol(x$loadings) - x$n_latent -
    length(x$calibration) * sum(colnames(x$loadings) %in% c("calibration", "calibration_2"))
  cat(sprintf(
    "Factor covariance of %d columns from %d rows; factors: %d observed, %d latent; tau = %.4g\n",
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
