\name{correlation_intervals}
\alias{correlation_intervals}
\title{A Table of Correlations, with Intervals and Adjusted P-Values}
\description{
Each pair's correlation or partial correlation, with an interval and a test that need no normal distribution. Gross outliers lose their
weight, and nothing is shrunk. Ordered factors count as their codes. Over 500,000 pairs are refused; for those, use
\code{\link{correlation_test}}.
}
\usage{
correlation_intervals(data, partial = FALSE, level = 0.95, ..., dependence = "auto")
}
\arguments{
\item{data}{One row for each observation, in any form that \link{robcovstat} lists.}
\item{partial}{Whether to hold all other columns fixed, which gives the edges of a network. It needs 8 more rows than columns.}
\item{level}{The confidence level of each interval alone.}
\item{...}{\code{nan_policy = "em"}, which takes values that are missing at random, or \code{prices}.}
\item{dependence}{As in \code{\link{correlation_test}}.}
}
\value{
A data frame with a row for each pair: \code{first}, \code{second}, \code{correlation}, \code{low}, \code{high}, the \code{n} rows
that it shares, \code{pvalue}, and Benjamini and Hochberg's \code{adjusted_pvalue}.
}
\examples{
if (reticulate::py_module_available("robcovstat")) withAutoprint({
  correlation_intervals(airquality[1:4], nan_policy = "em", dependence = TRUE)
  subset(correlation_intervals(attitude, partial = TRUE), adjusted_pvalue < 0.1)
})
}
