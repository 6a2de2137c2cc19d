# robcovstat from R, through reticulate. Set RETICULATE_PYTHON to a Python that has robcovstat.
#
#   source("examples/from_r.R")
#   sigma <- robust_covariance(returns, factors)

# `returns` and `factors` are numeric data.frames over the same rows; `...` goes to factor_covariance.
robust_covariance <- function(returns, factors = NULL, ...) {
  rc <- reticulate::import("robcovstat", convert = FALSE)
  pd <- reticulate::import("pandas", convert = FALSE)

  # Data crosses as plain lists, because older reticulate cannot convert NumPy 2 arrays.
  to_pandas <- function(frame) {
    if (is.null(frame)) return(NULL)
    frame <- as.data.frame(frame)
    text <- names(frame)[!vapply(frame, is.numeric, logical(1))]
    if (length(text)) stop("These columns are not numeric; drop them: ", toString(text))
    if (anyDuplicated(names(frame))) stop("Column names must be unique.")
    rows <- if (.row_names_info(frame) > 0) as.list(row.names(frame))
    pd$DataFrame(lapply(frame, function(column) as.list(as.double(column))), index = rows)
  }

  fit <- rc$factor_covariance(to_pandas(returns), to_pandas(factors), ...)
  entries <- unlist(reticulate::py_to_r(fit$covariance$to_numpy()$ravel()$tolist()))
  assets <- names(as.data.frame(returns))
  matrix(entries, length(assets), dimnames = list(assets, assets))
}
