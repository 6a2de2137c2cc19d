# What a fit says of rows.

# A vector is one row, as in stats::mahalanobis. `by_column` is any vector with the model's columns.
read_rows <- function(by_column, rows) {
  if (is.numeric(rows) && is.null(dim(rows)) && length(by_column) > 1) rows <- t(rows)
  table <- to_table(rows, "rows")
  if (is.null(names(by_column))) colnames(table$values) <- NULL
  table
}

pack_rows <- function(table) pack(table$values, columns = colnames(table$values), counted = FALSE)

# `groups` is a label for each row, one for all, or the name of a column.
call_on_rows <- function(fit, method, rows, groups, ...) {
  tables <- list(self = pack_fit(fit))
  grouped <- split_column(rows, groups)
  table <- read_rows(fit$location, grouped$data)
  tables$rows <- pack_rows(table)
  labels <- if (length(grouped$column) == 1) rep(grouped$column, nrow(table$values)) else grouped$column
  if (!is.null(labels)) tables$groups <- pack_by_row(labels, "groups", tables$rows, "rows")
  list(table = table, found = call_python(method, tables, list(...)))
}

ask_of_rows <- function(fit, method, rows, groups = NULL, ...) {
  answer <- call_on_rows(fit, method, rows, groups, ...)
  found <- answer$found
  labels <- c(answer$table$rows, answer$table$numbering)
  if (is.matrix(found)) `dimnames<-`(found, list(labels, paste0("PC", seq_len(ncol(found))))) else stats::setNames(found, labels)
}

# That of stats is not generic, so this one passes on whatever is not a fit.
mahalanobis <- function(x, ...) {
  if (is_fit(x)) ask_of_rows(x, "mahalanobis", list(...)[[1]], list(...)$groups) else stats::mahalanobis(x, ...)
}

.onAttach <- function(libname, pkgname) {
  assign(".conflicts.OK", TRUE, envir = as.environment(paste0("package:", pkgname)))
}

log_likelihood <- function(fit, rows, groups = NULL) ask_of_rows(fit, "log_likelihood", rows, groups)

logLik.robcovstat_fit <- function(object, newdata, ...) {
  if (!is.null(object$group_centres)) fail("This fit has groups. Use log_likelihood(fit, rows, groups).")
  own <- attr(object, "own_rows")
  if (!missing(newdata)) {
    densities <- log_likelihood(object, newdata)
    own <- list(total = sum(densities, na.rm = TRUE), count = sum(!is.na(densities)))
  }
  if (is.null(own)) fail("This fit does not hold the likelihood of its rows. Pass them as newdata.")
  p <- length(object$location)
  k <- min(ncol(object$loadings), p)
  # Loadings count up to a rotation, and no covariance has more parameters than entries.
  free <- min(p * k - k * (k - 1) / 2 + length(object$residual_entries$value), p * (p + 1) / 2)
  structure(own$total, df = p + free, nobs = own$count, class = "logLik")
}

scores <- function(fit, rows, k) {
  if (inherits(fit, "robcovstat_factors")) predict(fit, rows) else ask_of_rows(fit, "scores", rows, k = k)
}

impute <- function(fit, rows, groups = NULL) {
  answer <- call_on_rows(fit, "impute", rows, groups)
  filled <- as.matrix(answer$found)
  if (is.data.frame(rows)) return(filled_frame(rows, filled, colnames(answer$table$values)))
  if (length(groups) == 1 && groups %in% colnames(rows)) fail("To name a column of groups, pass a data frame.")
  filled_array(rows, filled)
}

# Columns of labels, and those with nothing to fill, stay as they are. An ordered factor gets its nearest level.
filled_frame <- function(frame, filled, names) {
  if (is.null(names)) names <- colnames(suppressMessages(to_table(frame, "rows"))$values)
  if (!all(names %in% names(frame))) fail("rows has a column that is a matrix. Give each its own column.")
  for (j in seq_along(names)) {
    column <- without_labels(frame[[names[j]]])
    absent <- is.na(column)
    values <- filled[absent, j]
    if (is.ordered(column)) values <- levels(column)[pmin(pmax(round(values), 1), nlevels(column))]
    if (any(absent)) frame[[names[j]]][absent] <- values
  }
  frame
}

# The numbers are the last cells, since a matrix may begin with a column of dates.
filled_array <- function(x, filled) {
  if (isS4(x) && !inherits(x, "timeSeries")) x <- as.matrix(x)
  cells <- unclass(x)
  places <- length(cells) - length(filled) + seq_along(filled)
  absent <- is.na(cells[places])
  if (!any(absent)) return(x)
  cells[places[absent]] <- filled[absent]
  `oldClass<-`(cells, oldClass(x))
}

components <- function(fit, k) call_python("components", list(self = pack_fit(fit)), list(k = k))

partial_correlation <- function(fit) {
  if (!is_fit(fit)) pack_fit(fit)
  fit$partial_correlation
}

predict.robcovstat_fit <- function(object, newdata, type = c("scores", "mahalanobis", "log_likelihood"),
                                   k = min(2, length(object$location)), ...) {
  if (missing(newdata)) fail("A fit does not keep its rows. Pass them as newdata.")
  type <- match.arg(type)
  if (type == "scores") scores(object, newdata, k) else ask_of_rows(object, type, newdata)
}

fitted.robcovstat_fit <- function(object, ...) {
  fail("A fit does not keep its rows, so it has no fitted values or residuals. Use ",
       "regression_residuals(returns, factors), or predict(fit, newdata).")
}

residuals.robcovstat_fit <- fitted.robcovstat_fit

confint.robcovstat_fit <- function(object, parm, level = 0.95, ...) {
  fail("A fit does not keep its rows, so it has no intervals. Use loading_intervals(returns, factors) ",
       "or variance_interval(data).")
}
