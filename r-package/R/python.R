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

# `tables` are packed already, and `options` are as the user gave them.
call_python <- function(name, tables, options = list()) {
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

pack <- function(values, rows = NULL, columns = NULL) {
  as_labels <- function(labels) if (!is.null(labels)) as.list(as.character(labels))
  list(
    bytes = writeBin(as.double(values), raw()),
    shape = as.list(if (is.null(dim(values))) length(values) else dim(values)),
    rows = as_labels(rows),
    columns = as_labels(columns)
  )
}

# Outside a UTF-8 locale a name may not survive the trip, so each is put back as it was `given`.
unpack <- function(x, given = character()) {
  if (!is.list(x)) return(x)
  if (!is.raw(x[["bytes"]])) return(lapply(x, unpack, given))
  values <- as.vector(readBin(x$bytes, "double", prod(x$shape)), x$mode)
  labels <- lapply(x$labels, function(axis) {
    found <- match(unlist(axis), enc2utf8(given))
    if (length(axis)) ifelse(is.na(found), unlist(axis), given[found])
  })
  if (length(x$shape) == 1) return(stats::setNames(values, unlist(labels)))
  array(values, x$shape, if (length(unlist(labels))) labels)
}

pack_option <- function(value, name) {
  if (is.null(value)) return(NULL)
  if (is.function(value) && name == "pilot") return(pack_pilot(value))
  if (length(dim(value)) == 2) return(pack_square(value, name))
  if (is.factor(value)) value <- as.character(value)
  if (!is.atomic(value) || anyNA(value) || (length(value) != 1 && !is.numeric(value))) {
    fail(name, " must be numbers, one string, TRUE or FALSE, with no NA.")
  }
  if (length(value) != 1) return(pack(value, names(value)))
  # R writes 1 as a double, and Python wants an integer wherever it counts.
  is_whole <- is.numeric(value) && abs(value) <= .Machine$integer.max && value == round(value)
  if (is_whole) as.integer(value) else as.vector(value)
}

# An R error must not unwind through Python, so it is handed back as text.
pack_pilot <- function(pilot) {
  callback <- function(z) {
    tryCatch(
      pack_square(pilot(unpack(z)), "its result"),
      error = function(e) list(error = conditionMessage(e))
    )
  }
  list(pilot = r_to_py(callback, convert = TRUE))
}
