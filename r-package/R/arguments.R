# Tables packed for Python, by the part that they play in a call.

pack_table <- function(table) pack(table$values, table$rows, filled(colnames(table$values), "V"))

# cbind leaves a computed column without a name.
filled <- function(names, stem) {
  blank <- which(is.na(names) | !nzchar(names))
  if (length(blank)) names[blank] <- paste0(stem, blank)
  names
}

pack_observations <- function(x, name) pack_table(warn_of_years(to_table(x, name)))

pack_square <- function(x, name) {
  if (is_fit(x)) x <- x$covariance
  table <- to_table(x, name)
  rows <- c(table$rows, table$numbering)
  columns <- colnames(table$values)
  if (nrow(table$values) != ncol(table$values)) return(pack(table$values))
  if (is.null(columns)) columns <- rows
  pack(table$values, if (is.null(table$rows) && !setequal(rows, columns)) columns else rows, columns)
}

# `name` is what messages call the table.
pack_panel <- function(returns, factors, name = "data") {
  y <- to_table(returns, name)
  if (is.null(factors)) return(list(returns = pack_table(warn_of_years(y)), factors = NULL))
  f <- to_table(factors, "factors")
  given <- if (is.null(colnames(f$values))) character(ncol(f$values)) else colnames(f$values)
  colnames(f$values) <- filled(given, "factor_")
  if (is.null(y$rows) || is.null(f$rows)) {
    require_same_rows(y, f, name)
    y$rows <- f$rows <- c(y$rows, f$rows)
  }
  list(returns = pack_table(y), factors = pack_table(f))
}

require_same_rows <- function(y, f, name) {
  if (nrow(y$values) != nrow(f$values)) {
    fail(
      name, " and factors have unequal lengths: ", nrow(y$values), " and ", nrow(f$values),
      " rows. Pass the same rows, or give both their dates."
    )
  }
  if (length(y$numbering) && length(f$numbering) && !identical(y$numbering, f$numbering)) {
    warn(
      name, " and factors are matched by position, although their row numbers differ. ",
      "If they were cut to different rows, give both their dates."
    )
  }
}

as_path <- function(path) {
  if (!is.character(path) || length(path) != 1 || is.na(path)) fail("path must be the name of one file.")
  path.expand(path)
}

# Weights, or bounds on them. What has no names is matched by position.
pack_holdings <- function(x, name) {
  if (is.null(x)) return(NULL)
  if (is.list(x) && !is.object(x) && all(lengths(x) == 1)) x <- unlist(x)
  if (is.numeric(x) && length(dim(x)) < 2 && are_numbers(c(x))) {
    if (!all(nzchar(names(x)))) fail(name, " has names for only some entries. Name all, or none.")
    return(pack(as.vector(x), names(x)))
  }
  table <- to_table(x, name, dated = FALSE)
  rows <- c(table$rows, table$numbering)
  columns <- colnames(table$values)
  if (is.null(columns) && ncol(table$values) > 1 && name != "bounds") rows <- NULL
  pack(table$values, rows, columns, counted = FALSE)
}

pack_bounds <- function(bounds) {
  if (!is.list(bounds) || is.data.frame(bounds)) return(pack_holdings(bounds, "bounds"))
  if (length(names(bounds)) && all(names(bounds) %in% c("lower", "upper"))) {
    bounds <- list(bounds[["lower"]], bounds[["upper"]])
  }
  by_asset <- !is.null(names(bounds))
  pack_list(lapply(bounds, function(x) {
    is_number <- is.numeric(x) && length(x) == 1 && is.null(names(x))
    if (is_number) as.double(x) else pack_holdings(if (by_asset) unname(x) else x, "bounds")
  }))
}

# If `column` is the name of one in `data`: the others, and that one. Else both as they are.
split_column <- function(data, column) {
  if (!is.character(column) || length(column) != 1 || !column %in% colnames(data)) return(list(data = data, column = column))
  kept <- colnames(data) != column
  if (is.data.frame(data)) return(list(data = as.data.frame(data)[kept], column = data[[column]]))
  list(data = data[, kept, drop = FALSE], column = as.vector(data[, column]))
}

# Numbers or categories for each row of `returns`, which is packed already.
pack_by_row <- function(x, name, returns, table = "data") {
  if (inherits(x, c("zoo", "ts", "timeSeries"))) {
    series <- to_table(x, name)
    x <- data.frame(series$values, row.names = series$rows)
  }
  if (is.atomic(x) && length(dim(x)) < 2) {
    rows <- names(x)
    x <- list(unname(without_labels(x)))
  } else {
    if (!is.list(x) && !is.matrix(x)) fail(name, " must be a vector, a factor, a matrix or a data frame.")
    x <- as_base_columns(as.data.frame(x))
    dates <- which(vapply(x, inherits, logical(1), c("Date", "POSIXt")))
    labels_rows <- length(dates) == 1 && length(returns$rows) && !anyDuplicated(x[[dates]])
    rows <- if (labels_rows) as_iso_text(x[[dates]]) else if (.row_names_info(x) > 0) row.names(x)
    x <- unclass(x)[setdiff(seq_along(x), if (labels_rows) dates)]
  }
  if (!length(x)) fail(name, " has no columns.")
  if (is.null(returns$rows) || is.null(with_row_names(NULL, rows)$rows)) {
    if (NROW(x[[1]]) != returns$shape[[1]]) {
      fail(name, " has ", NROW(x[[1]]), " rows but ", table, " has ", returns$shape[[1]], ". Pass one for each row; ",
           "if the samples are the columns of ", table, ", pass t(", table, ").")
    }
    rows <- returns$rows
  }
  columns <- lapply(x, function(column) {
    if (NCOL(column) > 1) fail(name, " has a column that is a matrix. Give each its own column.")
    if (is.numeric(column) && are_numbers(column) && name != "groups") return(pack(as.vector(column)))
    if (!is.factor(column)) column <- factor(as.character(column), unique(as.character(sort(column, method = "radix"))))
    codes <- replace(as.integer(column), is.na(column), 0L) - 1L
    list(kind = "factor", codes = as.list(codes), levels = as_labels(levels(column)))
  })
  list(kind = "data frame", items = unname(columns), rows = as_labels(rows))
}
