# The only R source that robcovstat evaluates. Users' names and values arrive as arguments.
list(
  has_package = function(name) requireNamespace(name, quietly = TRUE),

  find_function = function(package, name) {
    found <- if (nzchar(package)) {
      tryCatch(getExportedValue(package, name), error = function(e) NULL)
    } else {
      get0(name, globalenv(), mode = "function")
    }
    if (is.function(found)) found
  },

  # The data stays a variable, because many estimators deparse their call.
  call = function(f, x, args) do.call(function(...) f(x, ...), args, quote = TRUE),

  numbers = function(x) replace(x, is.na(x), NA_real_),
  with_gaps = function(x, gaps) replace(x, gaps, NA),
  dates = function(x) as.Date(x, format = "%Y-%m-%d"),
  times = function(x, zone) .POSIXct(x, zone),
  factor = function(codes, levels, ordered) {
    factor(levels[codes], levels = levels, ordered = ordered)
  },
  named = function(x, names) stats::setNames(x, names),
  array = function(x, shape, rows, columns) {
    array(x, shape, if (!is.null(columns)) list(rows, columns))
  },
  frame = function(columns, rows, n) {
    structure(columns, class = "data.frame", row.names = if (is.null(rows)) .set_row_names(n) else rows)
  },
  save = function(x, path) saveRDS(x, path),

  parts = function(x) if (isS4(x)) methods::slotNames(x) else if (is.list(x)) names(x),
  part = function(x, name) if (isS4(x)) methods::slot(x, name) else x[[name]],
  is_table = function(x) length(dim(x)) == 2,

  # One plain description of any object, so that Python needs none of R's class rules.
  describe = function(x) {
    if (isS4(x) && methods::is(x, "Matrix")) x <- methods::as(x, "matrix")
    if (isS4(x) && !is.atomic(x)) {
      slots <- methods::slotNames(x)
      x <- stats::setNames(lapply(slots, methods::slot, object = x), slots)
    }
    if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
    kind <- if (is.null(x)) "null"
      else if (is.data.frame(x)) "frame"
      else if (is.factor(x)) "factor"
      else if (inherits(x, "Date")) "date"
      else if (inherits(x, "POSIXct")) "time"
      else typeof(x)
    atomic <- is.atomic(x) && !is.null(x)
    rows <- if (kind == "frame") {
      if (.row_names_info(x) > 0) row.names(x)
    } else if (is.matrix(x)) rownames(x) else if (atomic || is.list(x)) names(x)
    list(
      kind = kind,
      values = if (atomic) as.vector(unclass(x)) else if (is.list(x)) as.list(unclass(x)) else x,
      gaps = if (atomic) which(is.na(x)),
      shape = if (atomic) dim(x),
      rows = rows,
      columns = if (kind == "frame" || is.matrix(x)) colnames(x),
      levels = if (kind == "factor") levels(x) else if (kind == "time") attr(x, "tzone"),
      ordered = is.ordered(x)
    )
  }
)
