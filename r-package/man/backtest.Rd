\name{backtest}
\alias{backtest}
\alias{summary.robcovstat_backtest}
\alias{print.robcovstat_backtest}
\alias{strategy_summary}
\alias{strategy_returns}
\alias{losses}
\alias{portfolio_losses}
\alias{weights.robcovstat_backtest}
\alias{predicted_risk}
\alias{bias}
\alias{rolling_bias}
\alias{diebold_mariano}
\title{Compare Covariance Estimators Out of Sample}
\description{
Fits each estimator on a rolling window, and scores it on the rows up to the next refit. A window that fails
is recorded, with a warning, and the rest are kept.
\describe{
\item{\code{summary}}{Each estimator's mean losses, and its minimum-variance portfolio's annual volatility and
ratio of realised to predicted risk.}
\item{\code{strategy_summary}, \code{strategy_returns}}{Each strategy's volatility, turnover and return, after costs.}
\item{\code{losses}, \code{portfolio_losses}}{The mean loss by date, and by portfolio.}
\item{\code{weights}, \code{predicted_risk}}{A portfolio's weights, and the variance that was predicted for them, with a row for
each refit. It is named by the first date on which they are held.}
\item{\code{bias}, \code{rolling_bias}}{The standard deviation of returns over their predicted volatility. Above 1, risk
was understated.}
\item{\code{diebold_mariano}}{A test of equal mean loss. A negative difference favours \code{first}.}
}
}
\usage{
backtest(returns, factors = NULL, estimators, ..., weights = NULL, strategies = NULL)

\method{summary}{robcovstat_backtest}(object, ...)

\method{print}{robcovstat_backtest}(x, digits = 4, ...)

strategy_summary(result)

strategy_returns(result, strategy)

losses(result, loss = "qlike")

portfolio_losses(result, loss = "paper_loss")

\method{weights}{robcovstat_backtest}(object, estimator, portfolio = "min_variance", ...)

predicted_risk(result, portfolio = "min_variance")

bias(result, portfolio = "min_variance", level = 0.95)

rolling_bias(result, portfolio = "min_variance", span = 126)

diebold_mariano(result, first, second, loss = "qlike", lags = NULL, estimator = NULL)
}
\arguments{
\item{returns, factors}{As for \code{\link{factor_covariance}}. The returns are simple ones, not in percent.}
\item{estimators}{A named list of functions of a window's \code{(returns, factors)}, which are matrices with the dates
as row names. A function with one argument gets only the returns, and so does a package's
function such as \code{cov}, whose second argument is an option. Each gives a fit, a covariance matrix, or a
result with a \code{cov}, as \code{cov.wt}, robustbase and rrcov do.}
\item{...}{Named options:
\describe{
\item{\code{window = 252}}{The rows of each fit.}
\item{\code{step = 1}}{The rows between refits, or \code{"week"}, \code{"month"}, \code{"quarter"} or \code{"year"}.}
\item{\code{cost = 0}}{The share of each unit traded that is paid.}
\item{\code{drift = FALSE}}{Whether weights move with prices until the next refit.}
\item{\code{nan_policy = "raise"}, \code{min_obs = 60}}{With \code{"pairwise"}, each window holds the assets that have
\code{min_obs} returns in it. Your own functions still meet missing values.}
\item{\code{n_jobs}, \code{progress}}{The number of workers, and whether to show a bar. If any estimator or strategy is
a function of your own, there is one worker.}
}}
\item{weights}{Fixed portfolios whose risk is forecast, as for \code{\link{risk}}. By default 50 random ones.}
\item{strategies}{A named list. Each entry is a function of \code{(estimate, past returns)} that gives weights, or a table
of weights whose rows are known at the end of their dates.}
\item{result, object, x}{What \code{backtest} gave.}
\item{digits}{Significant digits.}
\item{strategy}{A strategy's name.}
\item{loss}{\code{"qlike"} is \eqn{\log h + r^2 / h}{log(h) + r^2 / h} for a predicted variance \eqn{h} and a return \eqn{r}.
\code{"paper_loss"} is \eqn{|h - r^2|}, which rewards understating risk. The test also takes \code{"min_variance"}.}
\item{portfolio}{\code{"min_variance"} or a strategy's name. The two measures of bias also take \code{"weights"}.}
\item{level}{The confidence level of the bounds.}
\item{span}{The number of dates behind each value.}
\item{first, second}{Two estimators' names.}
\item{estimator}{An estimator's name. In the test, the one on which to compare two strategies, if \code{first} and \code{second} name those.}
\item{lags}{Asks for a Newey-West test with so many lags, in place of the equal-weighted cosine test.}
}
\value{
\code{backtest} gives a list with \code{min_variance_returns}, by date and estimator, and the data frames \code{failures} and
\code{strategy_failures}. \code{saveRDS} keeps it; like any RDS file, open only one that you trust. Summaries are data frames,
and values by date are matrices.
}
\examples{
if (reticulate::py_module_available("robcovstat")) withAutoprint({
  market <- simulate_factor_model(300, 10, df = 4, rng = 1)
  estimators <- list(robust = factor_covariance, sample = function(returns) cov(returns))
  backtest(market$returns / 200, market$factors / 200, estimators, window = 100, step = 50)
})
}
