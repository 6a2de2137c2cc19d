# R's functions as pilots, estimators and strategies.

# R's conditions must not unwind through Python, so they are handed back as text.
pack_function <- function(f, name, pack_result, given = character()) {
  callback <- function(arguments) {
    warnings <- character()
    keep <- function(w) {
      warnings <<- union(warnings, conditionMessage(w))
      tryInvokeRestart("muffleWarning")
    }
    run <- function() {
      x <- unpack(arguments, given)
      list(value = pack_result(if (length(x) > 1 && takes_two(f)) f(x[[1]], x[[2]]) else f(x[[1]])))
    }
    answer <- tryCatch(
      withCallingHandlers(run(), warning = keep),
      error = function(e) list(error = paste0(name, " failed: ", conditionMessage(e))),
      interrupt = function(e) list(interrupted = TRUE)
    )
    c(answer, list(warnings = as.list(warnings)))
  }
  list(kind = "function", call = r_to_py(callback, convert = TRUE))
}

# In a package's function, such as cov or covMcd, a second argument with a default means something else.
takes_two <- function(f) {
  arguments <- formals(args(f))
  if (length(arguments) < 2) return(identical(names(arguments), "..."))
  is_optional <- names(arguments)[2] == "..." || nzchar(deparse(arguments[[2]])[1])
  !(isNamespace(environment(f)) && is_optional && names(arguments)[2] != "factors")
}

# cov.wt, MASS and robustbase keep the matrix in a list, and rrcov in a slot.
pack_estimate <- function(x) {
  if (is.list(x) && !is.null(x[["cov"]])) x <- x[["cov"]]
  if (isS4(x) && !is.null(attr(x, "cov"))) x <- attr(x, "cov")
  packed <- pack_square(x, "its result")
  packed$counted <- FALSE
  packed
}

# A pilot's centre goes with its matrix, where it has one.
pack_pilot <- function(x) {
  centre <- if (isS4(x)) attr(x, "center") else if (is.list(x) && !is.data.frame(x)) x[["center"]]
  if (!is.numeric(centre)) return(pack_estimate(x))
  pack_list(list(cov = pack_estimate(x), center = pack(as.vector(centre))))
}

pack_estimator <- function(f, name, assets) {
  # Python runs its own without R, and hands them the backtest's nan_policy.
  for (ours in grep("_cov(ariance)?$", getNamespaceExports("robcovstat"), value = TRUE)) {
    if (identical(f, get(ours))) return(list(kind = "ours", name = ours))
  }
  if (is.character(f) && length(f) == 1 && grepl("::", f, fixed = TRUE)) {
    f <- getExportedValue(sub("::.*", "", f), sub(".*::", "", f))
  }
  if (!is.function(f)) fail("estimators must be functions, as in list(huber = factor_covariance).")
  pack_result <- function(x) if (is_fit(x) && !is.null(names(x$location))) pack_fit(x) else pack_estimate(x)
  pack_function(f, name, pack_result, assets)
}

pack_strategy <- function(f, name, assets = character()) {
  if (!is.function(f)) return(pack_observations(f, name))
  pack_function(f, name, function(weights) pack_holdings(weights, "its result"), assets)
}
