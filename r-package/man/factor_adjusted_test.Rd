\name{factor_adjusted_test}
\alias{factor_adjusted_test}
\alias{as.data.frame.robcovstat_test}
\alias{as.matrix.robcovstat_test}
\alias{print.robcovstat_test}
\alias{summary.robcovstat_test}
\title{Test Many Alphas at a Given False Discovery Rate}
\description{
For each column, tests whether its mean is zero once the factors are taken out. It allows for heavy and
skewed tails, and tests a column with missing values on its own rows.
}
\usage{
factor_adjusted_test(returns, factors = NULL, popmean = 0, n_latent = NULL,
                     fdr = 0.05, alternative = "two-sided", groups = NULL, covariates = NULL,
                     dependence = "auto")

\method{as.data.frame}{robcovstat_test}(x, ...)

\method{as.matrix}{robcovstat_test}(x, ...)

\method{print}{robcovstat_test}(x, ...)

\method{summary}{robcovstat_test}(object, ...)
}
\arguments{
\item{returns}{One column for each series, in any form that \link{robcovstat} lists.}
\item{factors}{One column for each observed factor, or \code{NULL}. They are not centred.}
\item{popmean}{Alpha under the null hypothesis: one number, or one for each column, matched by name.}
\item{n_latent}{The number of unobserved factors, or \code{"auto"}. By default 0 with observed factors,
and \code{"auto"} without. They need most of the null hypotheses to be true.}
\item{fdr}{The expected share of false ones among the rejections.}
\item{alternative}{\code{"two-sided"}, \code{"less"} or \code{"greater"}.}
\item{groups}{A factor or a vector with one of two values for each row. The estimate is then the mean of the
second level less that of the first.}
\item{covariates}{What else to hold fixed: a vector, a matrix or a data frame. Factors and text, such as a batch,
get an effect for each value, and numbers a slope. Like \code{groups}, they are matched to the rows by name if
both have names, and else by position.}
\item{dependence}{Whether to allow for rows that depend on their neighbours. \code{"auto"} does for a time series and for
rows with dates. It takes others as independent, and warns if neighbouring rows are correlated.}
\item{x, object}{A result.}
\item{...}{Ignored.}
}
\value{
A list of class \code{robcovstat_test}. \code{estimate}, \code{stderr}, \code{statistic}, \code{pvalue},
\code{adjusted_pvalue} and \code{rejected} have one value for each column, and are the columns of
\code{as.data.frame}. \code{p.value} is \code{pvalue} again, and \code{joint_pvalue} tests that no column has an effect. It also holds
\code{dependence}, \code{fdr}, \code{alternative}, \code{n_obs}, \code{n_factors} and
\code{n_latent}.
}
\references{
Fan, J., Ke, Y., Sun, Q. and Zhou, W.-X. (2019). FarmTest: factor-adjusted robust multiple testing with approximate false discovery control.
\emph{Journal of the American Statistical Association} 114(528), 1880--1893.
\doi{10.1080/01621459.2018.1527700}
}
\examples{
if (reticulate::py_module_available("robcovstat")) withAutoprint({
  set.seed(1)
  market <- rnorm(250)
  funds <- market + matrix(rt(250 * 100, df = 3), 250)
  funds[, 1:3] <- funds[, 1:3] + 1
  summary(factor_adjusted_test(funds, market))
})
}
