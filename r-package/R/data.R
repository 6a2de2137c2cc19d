# Samples and returns from files, and from simulated markets.

read_table <- function(path, missing = NULL, ...) {
  call_python("read_table", list(missing = pack_codes(missing)), list(path = as_path(path), ...))
}

read_returns <- function(path, ..., missing = NULL) {
  call_python("read_returns", list(missing = pack_codes(missing)), list(path = as_path(path), ...))
}

# Codes for a missing value. Those with names are for the columns so named.
pack_codes <- function(codes) {
  if (is.null(names(codes))) return(pack_list(as.list(codes[!is.na(codes)])))
  if (!all(nzchar(names(codes)))) fail("missing has names for only some entries. Name all, or none.")
  pack_list(lapply(split(unname(codes), names(codes)), function(own) pack_codes(unname(unlist(own)))))
}

read_french <- function(path, ...) call_python("read_french", options = list(path = as_path(path), ...))

excess_returns <- function(returns, factors) {
  if (is.null(factors)) fail("factors must hold the risk-free rate, in a column named RF.")
  stats::setNames(call_python("excess_returns", pack_panel(returns, factors, "returns")), c("returns", "factors"))
}

simulate_factor_model <- function(n, p, r = 3, ..., rng = NULL) {
  call_python("simulate_factor_model", options = list(n = n, p = p, r = r, rng = as_seed(rng), ...))
}

# So that set.seed governs Python's draws too.
as_seed <- function(rng) if (is.null(rng)) sample.int(.Machine$integer.max, 1) else rng
