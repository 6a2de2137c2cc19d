\name{huber_mean_test}
\alias{huber_mean_test}
\alias{confidence_interval}
\alias{print.robcovstat_mean_test}
\title{Test Huber's Mean}
\description{
For each column, a t-test of Huber's mean, and its confidence interval.
}
\usage{
huber_mean_test(x, popmean = 0, alternative = "two-sided", ..., dependence = "auto")

confidence_interval(test, level = 0.95)

\method{print}{robcovstat_mean_test}(x, ...)
}
\arguments{
\item{x}{Observations, in any form that \link{robcovstat} lists. For \code{print}, a result.}
\item{popmean}{The mean under the null hypothesis.}
\item{alternative}{\code{"two-sided"}, \code{"less"} or \code{"greater"}.}
\item{...}{\code{alpha}, as for \code{\link{huber_mean}}, and \code{correct_skew = TRUE} for skewed data.}
\item{dependence}{Whether to allow for rows that depend on their neighbours. \code{"auto"} does for a time series and for
rows with dates. It takes others as independent, and warns if neighbouring rows are correlated.}
\item{test}{A result.}
\item{level}{The confidence level.}
}
\value{
A list of \code{estimate}, \code{stderr}, \code{statistic}, \code{pvalue} (also as \code{p.value}), \code{df},
\code{skewness} and \code{dependence}. The interval is a matrix of two columns.
}
\examples{
if (reticulate::py_module_available("robcovstat")) withAutoprint({
  test <- huber_mean_test(diff(log(EuStockMarkets)))
  test
  confidence_interval(test)
})
}
