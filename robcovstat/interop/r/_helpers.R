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

  # R would hold its warnings back until it reaches a prompt, which here it never does.
  call = function(f, x, args, seed) {
    if (!is.null(seed)) {
      state <- get0(".Random.seed", globalenv(), inherits = FALSE)
      kinds <- RNGkind()
      on.exit(if (is.null(state)) {
        suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
        rm(".Random.seed", envir = globalenv())
      } else {
        assign(".Random.seed", state, globalenv())
      })
      set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
    }
    warnings <- failure <- character()
    note <- function(w) {
      warnings <<- union(warnings, conditionMessage(w))
      tryInvokeRestart("muffleWarning")
    }
    # The data stays a variable, because many estimators deparse their call.
    value <- tryCatch(
      withCallingHandlers(do.call(function(...) f(x, ...), args, quote = TRUE), warning = note),
      error = function(e) failure <<- conditionMessage(e)
    )
    list(value, warnings, failure)
  },

  numbers = function(x) replace(x, is.na(x), NA_real_),
  with_missing = function(x, missing) replace(x, missing, NA),
  dates = function(x) .Date(as.double(x)),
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
  classes = function(x) as.character(oldClass(x)),
  is_table = function(x) length(dim(x)) == 2,

  # One plain description of any object, so that Python needs none of R's class rules.
  describe = function(x) {
    index <- NULL
    # These two are read from their attributes, so that their packages need not be installed.
    if (identical(oldClass(x)[1], "timeSeries")) {
      slots <- attributes(x)
      if (length(slots$positions) && slots$format != "counts") {
        index <- structure(list(), Data = slots$positions, FinCenter = slots$FinCenter, class = "timeDate")
      }
      attributes(x) <- NULL
      x <- array(asS4(x, FALSE, FALSE), slots$dim, slots$dimnames)
    }
    if (identical(oldClass(x)[1], "timeDate")) {
      seconds <- as.double(attr(x, "Data"))
      return(list(kind = "timeDate", values = seconds, missing = which(is.na(seconds)), shape = NULL,
        rows = NULL, columns = NULL, index = NULL, zone = attr(x, "FinCenter")))
    }
    if (isS4(x) && methods::is(x, "Matrix")) x <- methods::as(x, "matrix")
    if (isS4(x) && !is.atomic(x)) {
      slots <- methods::slotNames(x)
      x <- stats::setNames(lapply(slots, methods::slot, object = x), slots)
    }
    is_wide <- function(column) !identical(oldClass(column)[1], "timeDate") && !is.null(dim(column))
    if (is.data.frame(x) && any(vapply(x, is_wide, NA))) {
      # A column may be a matrix, as scale() leaves it.
      spread <- lapply(x, function(column) if (is_wide(column)) column else I(column))
      x <- structure(do.call(data.frame, c(spread, check.names = FALSE)), row.names = .row_names_info(x, 0))
    }
    if (inherits(x, "zoo")) {
      loadNamespace(if (inherits(x, "xts")) "xts" else "zoo")
      index <- zoo::index(x)
      x <- zoo::coredata(x)
    } else if (stats::is.ts(x) && stats::tsp(x)[1] >= 1000) { # without a calendar it counts from 1
      period <- c("yearly", "yearqtr", "yearmon")[match(stats::frequency(x), c(1, 4, 12))]
      if (!is.na(period)) index <- structure(as.vector(stats::time(x)), class = period)
    }
    if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
    kind <- if (is.null(x)) "null"
      else if (is.data.frame(x)) "frame"
      else if (is.factor(x)) "factor"
      else if (inherits(x, "POSIXct")) "time"
      else typeof(x)
    zone <- offsets <- NULL
    if (kind == "time") {
      zone <- c(attr(x, "tzone"), "")[1]
      if (!nzchar(zone)) zone <- Sys.getenv("TZ")
      if (!nzchar(zone)) zone <- as.character(suppressWarnings(Sys.timezone()))
      wall <- as.POSIXlt(x)
      offsets <- round(with(unclass(wall), 3600 * hour + 60 * min + sec) +
        86400 * as.double(as.Date(wall)) - as.double(x))
    }
    atomic <- is.atomic(x) && !is.null(x)
    rows <- if (kind == "frame") {
      if (.row_names_info(x) > 0) row.names(x)
    } else if (is.matrix(x)) rownames(x) else if (atomic || is.list(x)) names(x)
    list(
      kind = kind,
      values = if (atomic) as.vector(unclass(x)) else if (is.list(x)) as.list(unclass(x)) else x,
      # The bits of a negative integer64 look like NA.
      missing = if (atomic) which(is.na(unclass(x)) & !inherits(x, c("integer64", "nanotime"))),
      classes = if (atomic) as.character(oldClass(x)),
      units = if (inherits(x, "difftime")) attr(x, "units"),
      origin = if (inherits(x, "dates")) attr(x, "origin"),
      shape = if (atomic) dim(x),
      rows = rows,
      columns = if (kind == "frame" || is.matrix(x)) colnames(x),
      index = index,
      zone = if (kind == "time") c(zone[!is.na(zone)], "")[1],
      offsets = offsets,
      levels = levels(x),
      ordered = is.ordered(x)
    )
  }
)
