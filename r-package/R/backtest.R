# Backtests, and the measures of their result.

backtest <- function(returns, factors = NULL, estimators, ..., weights = NULL, strategies = NULL) {
  tables <- pack_panel(returns, factors, "returns")
  # A window may leave assets out, so R's functions need names to tell the rest by.
  if (is.null(tables$returns$columns)) tables$returns$columns <- as_labels(seq_len(tables$returns$shape[[2]]))
  assets <- unlist(tables$returns$columns)
  tables$estimators <- pack_named(estimators, "estimators", pack_estimator, assets)
  if (length(strategies)) tables$strategies <- pack_named(strategies, "strategies", pack_strategy, assets)
  tables$weights <- pack_holdings(weights, "weights")
  options <- list(...)
  # Python's workers cannot reach this R session.
  kinds <- vapply(c(tables$estimators$items, tables$strategies$items), `[[`, "", "kind")
  if ("function" %in% kinds) options$n_jobs <- 1
  parts <- call_python("backtest", tables, options)
  structure(c(parts, list(strategies = names(strategies))), class = "robcovstat_backtest")
}

pack_named <- function(items, name, pack_item, assets) {
  labels <- names(items)
  if (!is.list(items) || is.object(items) || is.null(labels) || !all(nzchar(labels)) || anyDuplicated(labels)) {
    fail(name, " must be a list with a different name for each entry, as in list(mine = ...).")
  }
  pack_list(Map(pack_item, items, sQuote(labels, FALSE), list(assets)))
}

measure <- function(result, name, ...) call_method(result, "robcovstat_backtest", name, list(...))

summary.robcovstat_backtest <- function(object, ...) measure(object, "summary")

strategy_summary <- function(result) measure(result, "strategy_summary")

strategy_returns <- function(result, strategy) measure(result, "strategy_returns", strategy = strategy)

losses <- function(result, loss = "qlike") measure(result, "losses", loss = loss)

portfolio_losses <- function(result, loss = "paper_loss") measure(result, "portfolio_losses", loss = loss)

weights.robcovstat_backtest <- function(object, estimator, portfolio = "min_variance", ...) {
  measure(object, "weights", estimator = estimator, portfolio = portfolio)
}

predicted_risk <- function(result, portfolio = "min_variance") measure(result, "predicted_risk", portfolio = portfolio)

bias <- function(result, portfolio = "min_variance", level = 0.95) {
  measure(result, "bias", portfolio = portfolio, level = level)
}

rolling_bias <- function(result, portfolio = "min_variance", span = 126) {
  measure(result, "rolling_bias", portfolio = portfolio, span = span)
}

diebold_mariano <- function(result, first, second, loss = "qlike", lags = NULL, estimator = NULL) {
  parts <- measure(result, "diebold_mariano", first = first, second = second, loss = loss, lags = lags,
                   estimator = estimator)
  c(parts, list(p.value = parts$pvalue))
}

print.robcovstat_backtest <- function(x, digits = 4, ...) {
  print(summary(x), digits = digits, ...)
  if (length(x$strategies)) {
    cat("\n")
    print(strategy_summary(x), digits = digits, ...)
  }
  invisible(x)
}
