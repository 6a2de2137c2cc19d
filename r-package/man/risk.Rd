\name{risk}
\alias{risk}
\alias{volatility}
\alias{risk_contributions}
\alias{min_variance_weights}
\alias{random_weights}
\title{The Risk of Portfolios, and Their Weights}
\description{
\code{risk} is a portfolio's variance over one row, \code{volatility} its standard deviation over a year, and
\code{risk_contributions} splits \code{risk} among the assets and among the factors. \code{min_variance_weights} gives the
weights of sum 1 with the least variance, and \code{random_weights} draws weights of sum 1. None needs a fit's
dense matrix.
}
\usage{
risk(fit, weights, benchmark = NULL)

volatility(fit, weights, benchmark = NULL, periods_per_year = NULL)

risk_contributions(fit, weights, benchmark = NULL)

min_variance_weights(cov_or_fit, bounds = NULL, benchmark = NULL)

random_weights(p, gross_exposure = 1, size = NULL, rng = NULL)
}
\arguments{
\item{fit}{From \code{\link{factor_covariance}}, \code{portfolio_covariance} or \code{load_fit}.}
\item{weights}{A vector, or a matrix with one row for each portfolio, or a data frame of names beside weights.
With names, it need list only what is held. Without, it has one entry for each asset, in order.}
\item{benchmark}{One portfolio, which is subtracted from the weights. The result is then about the tracking error.}
\item{periods_per_year}{By default from the dates of the returns, or 252 if they had none.}
\item{cov_or_fit}{A fit or a covariance matrix.}
\item{bounds}{\code{c(lower, upper)} for all assets, so \code{c(0, Inf)} forbids short sales. Or \code{list(lower = , upper = )},
each a number or a vector; or a list of pairs named by asset; or a matrix of two columns. An asset that the
names leave out has no bound.}
\item{p}{The number of assets.}
\item{gross_exposure}{The sum of the absolute weights, at least 1.}
\item{size}{The number of portfolios, which are then the rows of a matrix.}
\item{rng}{A seed. By default it is drawn in R, so \code{set.seed} repeats the result.}
}
\value{
\code{risk} and \code{volatility} give one number for each portfolio. \code{risk_contributions} gives a list of \code{by_asset}
and \code{by_factor}, each of which sums to \code{risk}. The others give weights.
}
\examples{
if (reticulate::py_module_available("robcovstat")) withAutoprint({
  fit <- factor_covariance(diff(log(EuStockMarkets)), n_latent = 1)
  volatility(fit, c(DAX = 0.6, FTSE = 0.4))
  risk_contributions(fit, c(DAX = 0.6, FTSE = 0.4))
  min_variance_weights(fit, bounds = c(0, 0.4))
})
}
