# robcovstat from R in one file, with nothing to install but reticulate. The package in r-package/
# does more. Set RETICULATE_PYTHON to a Python that has robcovstat.
#
#   source("examples/from_r.R")
#   sigma <- robust_covariance(returns, factors)

# `returns` and `factors` are numeric data.frames over the same rows; `...` goes to factor_covariance.
robust_covariance <- function(returns, factors = NULL, ...) {
  rc <- reticulate::import("robcovstat", convert = FALSE)
  pd <- reticulate::import("pandas", convert = FALSE)

  # Data crosses as plain lists, because older reticulate cannot convert NumPy 2 arrays.
  to_pandas <- function(frame, rows) {
    if (is.null(frame)) return(NULL)
    frame <- as.data.frame(frame)
    text <- names(frame)[!vapply(frame, is.numeric, logical(1))]
    if (length(text)) stop("These columns are not numeric; drop them: ", toString(text))
    if (anyDuplicated(names(frame))) stop("Column names must be unique.")
    columns <- lapply(frame, function(column) as.list(as.double(column)))
    pd$DataFrame(columns, index = if (!is.null(rows)) as.list(rows))
  }
  row_names <- function(frame) {
    frame <- as.data.frame(frame)
    if (.row_names_info(frame) > 0) row.names(frame)
  }

  # Subsetting leaves small whole numbers behind. Years, and dates such as 202401, are real labels.
  are_row_numbers <- function(rows) {
    all(grepl("^[0-9]+([.][0-9]+)?$", rows)) && min(nchar(rows)) < 6 &&
      !all(grepl("^(1[7-9]|20)[0-9]{2}$", rows))
  }

  rows <- list(row_names(returns), row_names(factors))
  if (is.null(rows[[1]]) || is.null(rows[[2]])) {
    # The rows are matched by position, so any dates are those of both.
    rows <- rep(list(if (is.null(factors) || NROW(returns) == NROW(factors)) unlist(rows)), 2)
  } else if (NROW(returns) == NROW(factors) && !setequal(rows[[1]], rows[[2]]) &&
    any(vapply(rows, are_row_numbers, logical(1)))) {
    warning("The row numbers of returns and factors differ, so the rows are matched by position.")
    rows <- list(NULL, NULL)
  }

  # R writes 1 as a double, and Python wants an integer wherever it counts.
  options <- lapply(list(...), function(x) {
    if (is.double(x) && length(x) == 1 && isTRUE(x %% 1 == 0 && abs(x) < 2^31)) as.integer(x) else x
  })
  tables <- list(to_pandas(returns, rows[[1]]), to_pandas(factors, rows[[2]]))
  fit <- do.call(rc$factor_covariance, c(tables, options))
  entries <- unlist(reticulate::py_to_r(fit$covariance$to_numpy()$ravel()$tolist()))
  assets <- names(as.data.frame(returns))
  matrix(entries, length(assets), dimnames = list(assets, assets))
}
