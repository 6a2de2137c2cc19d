# Any of R's tables as a numeric matrix, and the labels of its rows as text.

# Without `dated`, no number is a date: holdings in dollars could pass for 202401.
to_table <- function(x, name, dated = TRUE) {
  if (inherits(x, "zoo")) {
    loadNamespace(if (inherits(x, "xts")) "xts" else "zoo")
    return(with_times(to_table(zoo::coredata(x), name), zoo::index(x)))
  }
  if (stats::is.ts(x)) return(with_times(to_table(unclass(x), name), times_of_ts(x)))
  if (is.data.frame(x)) return(read_frame(as.data.frame(x), name, dated))
  if (inherits(x, "timeSeries") && attr(x, "format") != "counts") {
    values <- array(as.double(unclass(x)), attr(x, "dim"), attr(x, "dimnames"))
    return(with_times(list(values = values), in_centre(attr(x, "positions"), attr(x, "FinCenter"))))
  }
  x <- if (isS4(x)) as.matrix(x) else without_labels(x)
  if (!(are_numbers(x) || (is.matrix(x) && is.numeric(x))) || length(dim(x)) > 2) {
    fail(name, " must be a numeric vector, matrix, data frame or time series.")
  }
  values <- as.matrix(x)
  dates <- if (dated && ncol(values) > 1) numbers_as_dates(list(values[, 1]), colnames(values)[1])[[1]]
  if (length(dates)) return(list(values = values[, -1, drop = FALSE], rows = dates, years = if_years(values[, 1], colnames(values)[1])))
  with_row_names(values, rownames(values))
}

read_frame <- function(frame, name, dated) {
  frame <- with_time_of_day(as_base_columns(frame))
  dates <- if (dated && length(frame) > 1) numbers_as_dates(frame, names(frame)) else list(NULL)
  labels <- lengths(dates) > 0 | vapply(frame, labels_rows, logical(1))
  if (any(ordered <- !labels & vapply(frame, is.ordered, logical(1)))) {
    message("The ordered factors ", quoted(names(frame)[ordered]), " count as their codes 1, 2, and so on.")
    frame[ordered] <- lapply(frame[ordered], as.integer)
  }
  numbers <- vapply(frame, are_numbers, logical(1))
  if (!all(labels | numbers)) {
    fail(name, " has columns that are not numbers: ", quoted(names(frame)[!labels & !numbers]),
         ". Drop them, or convert them with as.numeric.")
  }
  if (sum(labels) > 1) {
    fail(name, " has several columns of dates or text: ", quoted(names(frame)[labels]), ". Keep one.")
  }
  kept <- frame[!labels]
  names(kept) <- names(frame)[!labels] # subsetting would rename duplicates, and so hide them
  kept[] <- lapply(kept, function(x) if (is.null(dim(x))) as.double(x) else x)
  values <- as.matrix(kept)
  if (any(lengths(dates))) return(list(values = values, rows = unlist(dates), years = if_years(frame[[which(labels)]], names(frame)[labels])))
  if (any(labels)) return(with_times(list(values = values), frame[[which(labels)]]))
  with_row_names(values, if (.row_names_info(frame) > 0) row.names(frame))
}

# The name of a column of dates that could as well be a variable.
if_years <- function(x, name) if (is.numeric(x) && all(x < 10000)) name

warn_of_years <- function(table) {
  if (length(table$years)) {
    warn("The column ", quoted(table$years), " is taken for the rows' dates, and is not in the result. ",
         "To keep it as a variable, rename it.")
  }
  table
}

# Classes that leave a number's meaning as it is. Any other may count days, seconds or codes.
plain_classes <- c(
  "numeric", "double", "integer", "matrix", "array", "AsIs", "labelled", "pseries",
  "ts", "mts", "zoo", "zooreg", "xts", "timeSeries", "formattable", "pillar_num", "pillar_vctr", "vctrs_vctr"
)

are_numbers <- function(x) (is.numeric(x) || is.logical(x)) && all(oldClass(x) %in% plain_classes)

# What the numbers of other packages' times count, so that none of those need be loaded.
time_classes <- list(
  yearmon = function(x, n) as.Date(period_ends(n, 12)),
  yearqtr = function(x, n) as.Date(period_ends(n, 4)),
  yearmonth = function(x, n) month_end(n, 0),
  yearquarter = function(x, n) month_end(n, 2),
  yearweek = function(x, n) .Date(n + 6),
  Date = function(x, n) .Date(n),
  dates = function(x, n) {
    origin <- c(attr(x, "origin"), 1, 1, 1970)
    days <- n + as.double(as.Date(ISOdate(origin[3], origin[1], origin[2])))
    if (all(days %% 1 == 0, na.rm = TRUE)) .Date(days) else wall_clock(round(days * 86400, 3))
  },
  timeDate = function(x, n) in_centre(attr(x, "Data"), attr(x, "FinCenter")),
  difftime = function(x, n) .difftime(as.double(.difftime(n, attr(x, "units")), units = "secs"), "secs"),
  ITime = function(x, n) .difftime(n, "secs"),
  times = function(x, n) .difftime(round(n * 86400, 3), "secs")
)

as_base_time <- function(x) {
  known <- intersect(oldClass(x), names(time_classes))
  if (length(known)) time_classes[[known[1]]](x, as.double(unclass(x))) else x
}

# haven keeps the values that SPSS declares missing, and lists them in attributes.
without_labels <- function(x) {
  if (!inherits(x, "haven_labelled") || identical(names(attributes(x)), "class")) return(x)
  values <- as.vector(unclass(x))
  range <- attr(x, "na_range")
  is_declared <- values %in% attr(x, "na_values") | if (length(range)) values >= range[1] & values <= range[2] else FALSE
  replace(values, which(is_declared), NA)
}

as_base_columns <- function(frame) {
  columns <- lapply(unclass(frame), function(x) as_base_time(without_labels(x)))
  structure(columns, class = "data.frame", row.names = .row_names_info(frame, 0))
}

# Times that name no zone.
wall_clock <- function(seconds) structure(.POSIXct(seconds, "UTC"), is_wall_clock = TRUE)

month_end <- function(days, months_on) {
  day <- as.POSIXlt(.Date(days))
  as.Date(period_ends(1900 + day$year + (day$mon + months_on) / 12, 12))
}

# timeDate names a zone by its city.
in_centre <- function(seconds, centre) {
  zones <- OlsonNames()
  city <- gsub("_", "", sub("Frankfurt", "Berlin", basename(centre)))
  found <- c(intersect(centre, zones), zones[gsub("_", "", basename(zones)) == city])
  if (!length(found)) fail("The financial centre ", quoted(centre), " is not a known time zone.")
  .POSIXct(as.double(seconds), found[1])
}

with_time_of_day <- function(frame) {
  day <- which(vapply(frame, inherits, logical(1), "Date"))
  clock <- which(vapply(frame, inherits, logical(1), "difftime"))
  if (length(day) != 1 || length(clock) != 1) return(frame)
  seconds <- as.double(frame[[clock]])
  if (!isTRUE(all(seconds >= 0 & seconds < 86400))) return(frame)
  frame[[day]] <- wall_clock(86400 * as.double(frame[[day]]) + seconds)
  frame[[clock]] <- NULL
  frame
}

quoted <- function(names) toString(sQuote(names, FALSE), width = 200)

labels_rows <- function(x) {
  if (inherits(x, c("Date", "POSIXt"))) return(TRUE)
  if (!(is.character(x) || is.factor(x))) return(FALSE)
  # One stray word turns an asset's numbers into text, which must not pass for the rows' names.
  numbers <- suppressWarnings(as.double(gsub("[,%$]", "", x)))
  !anyDuplicated(x) && mean(!is.na(numbers)) < 0.5
}

# For each column, the dates that Python reads in its whole numbers, or NULL.
numbers_as_dates <- function(columns, names = NULL) {
  written <- lapply(columns, as_digits)
  asked <- which(lengths(written) > 0)
  dates <- vector("list", length(columns))
  if (!length(asked)) return(dates)
  names <- if (is.null(names)) character(length(columns)) else filled(names, "V")
  found <- python_side()$dates_of(unname(lapply(written[asked], as.list)), as.list(names[asked]))
  dates[asked] <- lapply(py_to_r(found), unlist)
  dates
}

# NULL where the numbers are too few or too small to be worth asking about.
as_digits <- function(x) {
  if (length(x) < 3 || !is.null(dim(x))) return(NULL)
  if (is.character(x) || is.factor(x)) return(if (all(grepl("^[0-9]{4,}$", x))) as.character(x))
  if (are_numbers(x) && isTRUE(x[1] >= 1000) && isTRUE(all(x >= 1000 & x %% 1 == 0))) sprintf("%.0f", x)
}

# Subsetting leaves the old row numbers behind as names, and those label nothing.
with_row_names <- function(values, rows) {
  if (length(rows) && all(grepl("^[0-9]+([.][0-9]+)?$", rows)) && is.null(numbers_as_dates(list(rows))[[1]])) {
    return(list(values = values, numbering = rows))
  }
  list(values = values, rows = if (length(rows)) rows)
}

with_times <- function(table, times) {
  times <- as_base_time(times)
  if (anyNA(times)) fail("Some rows have no date (NA). Drop them.")
  list(values = table$values, rows = as_iso_text(times))
}

as_iso_text <- function(times) {
  if (inherits(times, "POSIXt")) {
    seconds <- if (all(as.double(times) %% 1 == 0)) "%S" else "%OS6"
    zone <- if (is.null(attr(times, "is_wall_clock"))) "%z"
    return(format(as.POSIXct(times), paste0("%Y-%m-%d %H:%M:", seconds, zone)))
  }
  if (is.numeric(times)) return(sprintf("%.12g", as.double(times)))
  as.character(times)
}

times_of_ts <- function(x) {
  times <- as.vector(stats::time(x))
  frequency <- stats::frequency(x)
  # Without a calendar, a ts counts from 1.
  if (times[1] >= 1000 && frequency %in% c(1, 4, 12)) return(period_ends(times, frequency))
  sprintf("period %.3f", times * frequency)
}

period_ends <- function(years, frequency) {
  following <- (round(years * frequency) + 1) * 12 / frequency
  format(as.Date(sprintf("%04.0f-%02.0f-01", following %/% 12, following %% 12 + 1), "%Y-%m-%d") - 1)
}
