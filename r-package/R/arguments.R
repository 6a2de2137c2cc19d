# Tables packed for Python, by the part that they play in a call.

pack_table <- function(table) pack(table$values, table$rows, filled(colnames(table$values), "V"))

# cbind leaves a computed column without a name.
filled <- function(names, stem) {
  blank <- which(is.na(names) | !nzchar(names))
  if (length(blank)) names[blank] <- paste0(stem, blank)
  names
}

pack_observations <- function(x, name) pack_table(read_table(x, name))

pack_square <- function(x, name) {
  table <- read_table(x, name)
  rows <- c(table$rows, table$numbering)
  columns <- colnames(table$values)
  if (nrow(table$values) != ncol(table$values)) return(pack(table$values))
  if (is.null(columns)) columns <- rows
  pack(table$values, if (is.null(table$rows) && !setequal(rows, columns)) columns else rows, columns)
}

pack_panel <- function(returns, factors) {
  y <- read_table(returns, "returns")
  if (is.null(factors)) return(list(returns = pack_table(y)))
  f <- read_table(factors, "factors")
  given <- if (is.null(colnames(f$values))) character(ncol(f$values)) else colnames(f$values)
  colnames(f$values) <- filled(given, "factor_")
  if (is.null(y$rows) || is.null(f$rows)) {
    require_same_rows(y, f)
    y$rows <- f$rows <- c(y$rows, f$rows)
  }
  list(returns = pack_table(y), factors = pack_table(f))
}

require_same_rows <- function(y, f) {
  if (nrow(y$values) != nrow(f$values)) {
    fail(
      "returns and factors have unequal lengths: ", nrow(y$values), " and ", nrow(f$values),
      " rows. Pass the same rows, or give both their dates."
    )
  }
  if (length(y$numbering) && length(f$numbering) && !identical(y$numbering, f$numbering)) {
    warn(
      "returns and factors are matched by position, although their row numbers differ. ",
      "If they were cut to different rows, give both their dates."
    )
  }
}
