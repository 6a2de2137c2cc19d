# Calls into Python, whose warnings and errors become R's.

state <- new.env()

python_side <- function() {
  if (is.null(state$module)) {
    folder <- system.file("python", package = "robcovstat")
    state$module <- tryCatch(
      import_from_path("robcovstat_from_r", folder, convert = FALSE),
      error = function(e) {
        fail(
          "The Python package robcovstat did not load. Install it, and before the first call set ",
          "RETICULATE_PYTHON to that Python. ", conditionMessage(e)
        )
      }
    )
  }
  state$module
}

fail <- function(...) stop(errorCondition(paste0(...), class = "robcovstat_error"))

warn <- function(...) warning(warningCondition(paste0(...), class = "robcovstat_warning"))

# `tables` are packed already, and `options` are as the user gave them. With a table named `self`,
# `name` is one of its methods.
call_python <- function(name, tables = list(), options = list()) {
  if (sum(nzchar(names(options))) < length(options)) {
    fail("Options must be named, as in tau = 0.3.")
  }
  arguments <- c(tables, Map(pack_option, options, names(options)))
  if (anyDuplicated(names(arguments))) fail("An option is given twice.")
  answer <- py_to_r(python_side()$call(name, arguments))
  for (message in answer$warnings) warn(message)
  if (!is.null(answer$error)) fail(answer$error)
  unpack(answer$value, as.character(unlist(lapply(tables, `[[`, "columns"))))
}

call_method <- function(object, class, name, options = list()) {
  if (!inherits(object, class)) fail("The first argument must be a result of class ", class, ".")
  call_python(name, list(self = list(kind = "pickle", bytes = object$pickle)), options)
}

as_labels <- function(labels) if (!is.null(labels)) as.list(as.character(labels))

# A matrix's sides that have no names are `counted` from 1, or else matched by position.
pack <- function(values, rows = NULL, columns = NULL, counted = TRUE) {
  list(
    kind = "numbers",
    bytes = writeBin(as.double(values), raw()),
    shape = as.list(if (is.null(dim(values))) length(values) else dim(values)),
    rows = as_labels(rows),
    columns = as_labels(columns),
    counted = counted
  )
}

pack_list <- function(items) list(kind = "list", items = unname(items), names = as_labels(names(items)))

# Outside a UTF-8 locale a name may not survive the trip, so each is put back as it was `given`.
unpack <- function(x, given = character()) {
  if (!is.list(x) || !length(x)) return(x)
  as_given <- function(labels) {
    found <- match(unlist(labels), enc2utf8(given))
    if (length(labels)) ifelse(is.na(found), unlist(labels), given[found])
  }
  if (x$kind == "numbers") {
    values <- readBin(x$bytes, "double", prod(unlist(x$shape)))
    values <- as.vector(replace(values, is.nan(values), NA), x$mode)
    labels <- lapply(x$labels, as_given)
    if (length(x$shape) < 2) return(stats::setNames(values, unlist(labels)))
    return(array(values, x$shape, if (length(unlist(labels))) labels))
  }
  if (x$kind == "text") return(as.character(unlist(x$levels))[unpack(x$codes)])
  # reticulate makes a vector of a list whose items are alike.
  items <- stats::setNames(lapply(x$items, unpack, given), as_given(x$names))
  switch(x$kind,
    list = items,
    fit = as_fit(items),
    "data frame" = {
      columns <- lapply(items, function(cells) if (is.list(cells)) as.character(cells) else cells)
      data.frame(columns, row.names = as_given(x$rows), check.names = FALSE)
    }
  )
}

pack_option <- function(value, name) {
  if (is.null(value)) return(NULL)
  if (is.function(value) && name == "pilot") return(pack_function(value, "pilot", pack_pilot))
  if (is.function(value) && name == "calibrate") return(pack_strategy(value, "the strategy"))
  if (length(dim(value)) == 2) return(pack_square(value, name))
  if (is.factor(value)) value <- as.character(value)
  if (!is.atomic(value) || anyNA(value)) {
    fail(name, " must be numbers, text, TRUE or FALSE, with no NA.")
  }
  if (length(value) != 1) {
    return(if (is.numeric(value)) pack(value, names(value)) else pack_list(as.list(unname(value))))
  }
  # R writes 1 as a double, and Python wants an integer wherever it counts.
  is_whole <- is.numeric(value) && abs(value) <= .Machine$integer.max && value == round(value)
  if (is_whole) as.integer(value) else as.vector(value)
}
