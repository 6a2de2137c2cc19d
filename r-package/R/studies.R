# Studies that compare estimators, and their table of errors.

compare_estimators <- function(designs, estimators, ..., losses = NULL, rng = NULL) {
  force(designs)
  force(estimators)
  was_seeded <- exists(".Random.seed", globalenv())
  options <- list(rng = as_seed(rng), ...)
  # A design's function sets the seed. Only here can that be undone: on leaving a call from Python,
  # reticulate writes the seed again.
  seed <- get0(".Random.seed", globalenv())
  on.exit(if (was_seeded) assign(".Random.seed", seed, globalenv()) else forget_seed())
  tables <- list(designs = pack_named(designs, "designs", pack_design, NULL),
                 estimators = pack_named(estimators, "estimators", pack_estimator, character()))
  run_study("compare_estimators", tables, losses, options)
}

forget_seed <- function() {
  if (exists(".Random.seed", globalenv())) rm(".Random.seed", envir = globalenv())
}

compare_on_data <- function(data, estimators, factors = NULL, ..., losses = NULL, rng = NULL) {
  tables <- stats::setNames(pack_panel(data, factors), c("data", "factors"))
  tables$estimators <- pack_named(estimators, "estimators", pack_estimator, unlist(tables$data$columns))
  run_study("compare_on_data", tables, losses, list(rng = as_seed(rng), ...))
}

simulate_errors <- function(p, pilots = c("huber", "kendall", "sample"), ..., rng = NULL) {
  if (is.character(pilots)) pilots <- as.list(stats::setNames(pilots, pilots))
  pack_one <- function(x, name, assets) if (is.function(x)) pack_function(x, name, pack_pilot) else x
  tables <- list(p = pack_list(as.list(as.integer(p))), pilots = pack_named(pilots, "pilots", pack_one, NULL))
  run_study("simulate_errors", tables, NULL, list(rng = as_seed(rng), ...))
}

run_study <- function(name, tables, losses, options) {
  if (is.character(losses)) losses <- as.list(stats::setNames(losses, losses))
  pack_loss <- function(x, name, assets) if (is.function(x)) pack_function(x, name, as.double) else x
  if (length(losses)) tables$losses <- pack_named(losses, "losses", pack_loss, NULL)
  # Python's workers cannot reach this R session.
  items <- unlist(lapply(tables, `[[`, "items"), recursive = FALSE)
  if (any(vapply(items, function(x) is.list(x) && identical(x$kind, "function"), TRUE))) options$n_jobs <- 1
  errors <- call_python(name, tables, options)
  if (!is.null(errors$cause)) errors$cause[!nzchar(errors$cause)] <- NA
  structure(errors, class = c("robcovstat_errors", "data.frame"))
}

# Python hands a function its seed, so that it draws the same sample whatever else is in the study.
pack_design <- function(design, name, assets) {
  if (is.list(design)) return(pack_list(Map(pack_option, design, names(design))))
  if (!is.function(design)) fail("designs must be functions, or lists such as list(n = 100, p = 50).")
  draw <- function(seed) {
    set.seed(seed)
    design()
  }
  pack_function(draw, name, function(sample) {
    parts <- Filter(Negate(is.null), sample[intersect(c("returns", "factors", "covariance", "residual_cov", "loadings"), names(sample))])
    pack_list(lapply(parts, function(x) pack(as.matrix(x), counted = FALSE)))
  })
}

pack_errors <- function(errors) {
  if (!is.data.frame(errors)) fail("errors must be a table from compare_estimators, compare_on_data or simulate_errors.")
  pack_list(lapply(errors[setdiff(names(errors), "cause")], function(x) {
    if (is.numeric(x)) pack(x) else pack_list(as.list(as.character(x)))
  }))
}

# Studies may have other columns for their parameters, which are NA where they do not apply.
rbind.robcovstat_errors <- function(...) {
  tables <- list(...)
  columns <- unique(unlist(lapply(tables, names)))
  whole <- lapply(tables, function(x) {
    x[setdiff(columns, names(x))] <- NA
    as.data.frame(x)[columns]
  })
  structure(do.call(rbind, whole), class = c("robcovstat_errors", "data.frame"))
}

paired_comparison <- function(errors, baseline, level = 0.95) {
  call_python("paired_comparison", list(errors = pack_errors(errors)), list(baseline = baseline, level = level))
}

error_ratios <- function(errors, baseline = "sample") {
  call_python("error_ratios", list(errors = pack_errors(errors)), list(baseline = baseline))
}

error_table <- function(errors, digits = NULL) {
  table <- call_python("error_table", list(errors = pack_errors(errors)), list(digits = digits))
  structure(table, class = c("robcovstat_error_table", "data.frame"))
}

toLatex.robcovstat_error_table <- function(object, ...) {
  as_text <- function(x) {
    signs <- c("\\" = "\\textbackslash{}", "~" = "\\textasciitilde{}", "^" = "\\textasciicircum{}", "<" = "\\textless{}",
               ">" = "\\textgreater{}", "|" = "\\textbar{}", "[" = "{[}", "]" = "{]}", "*" = "{*}", "\n" = " ")
    signs[c("&", "%", "$", "#", "_", "{", "}")] <- paste0("\\", c("&", "%", "$", "#", "_", "{", "}"))
    each <- strsplit(as.character(x), "")
    vapply(each, function(x) paste(ifelse(x %in% names(signs), signs[x], x), collapse = ""), "")
  }
  row <- function(cells) paste(paste(as_text(cells), collapse = " & "), "\\\\")
  sides <- paste(ifelse(names(object) %in% c("design", "loss"), "l", "r"), collapse = "")
  lines <- c(paste0("\\begin{tabular}{", sides, "}"), "\\toprule", row(names(object)), "\\midrule",
             unname(apply(as.matrix(object), 1, row)), "\\bottomrule", "\\end{tabular}")
  structure(lines, class = "Latex")
}

plot.robcovstat_errors <- function(x, against = if (is.null(x$design)) "p" else "design", norm = x$norm[1], ...) {
  if (!against %in% names(x) || !norm %in% x$norm) fail("against must be a column of the table, and norm one of its norms.")
  x <- as.data.frame(x)[x$norm == norm, ]
  in_order <- function(v) factor(v, unique(v))
  who <- in_order(if (is.null(x$estimator)) x$pilot else x$estimator)
  is_number <- is.numeric(x[[against]]) && all(is.finite(x[[against]]))
  where <- if (is_number) factor(x[[against]]) else in_order(x[[against]])
  cells <- function(f) tapply(x$error, list(where, who), f)
  means <- cells(function(e) mean(e, na.rm = TRUE))
  reach <- cells(function(e) 2 * stats::sd(e, na.rm = TRUE) / sqrt(sum(!is.na(e))))
  places <- if (is_number) as.double(levels(where)) else seq_len(nlevels(where))
  colours <- seq_len(nlevels(who))
  do.call(graphics::matplot, utils::modifyList(list(
    x = places, y = means, type = "o", pch = 19, lty = 1, col = colours, xaxt = "n", xlab = against,
    ylab = "Mean error", main = norm, ylim = range(means, means - reach, means + reach, finite = TRUE)
  ), list(...)))
  graphics::axis(1, places, levels(where))
  graphics::segments(places, means - reach, places, means + reach, col = colours[col(means)])
  failed <- tapply(is.na(x$error), who, sum)
  graphics::legend("topleft", paste0(levels(who), ifelse(failed > 0, sprintf(" (%d failed)", failed), "")),
                   col = colours, pch = 19, lty = 1, bty = "n")
  invisible(means)
}
