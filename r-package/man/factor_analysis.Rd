\name{factor_analysis}
\alias{factor_analysis}
\alias{print.robcovstat_factors}
\alias{summary.robcovstat_factors}
\alias{predict.robcovstat_factors}
\alias{plot.robcovstat_factors}
\alias{as.data.frame.robcovstat_factors}
\title{Factor Analysis That Takes Heavy Tails and Missing Values}
\description{
Rotated maximum-likelihood loadings of the standardised columns. Large rows are capped, and the cap fades as rows are added, so
with many rows this is \code{\link[stats]{factanal}}. There may be more columns than rows. Ordered factors count as their codes.
}
\usage{
factor_analysis(data, n_factors = "auto", rotation = "oblimin", ...)

\method{summary}{robcovstat_factors}(object, cutoff = 0, ...)

\method{predict}{robcovstat_factors}(object, newdata, ...)

\method{plot}{robcovstat_factors}(x, ...)
}
\arguments{
\item{data}{One row for each observation, in any form that \link{robcovstat} lists; or a fit, such as that of
\code{\link{find_outliers}}.}
\item{n_factors}{A number, or \code{"auto"} for Horn's parallel analysis.}
\item{rotation}{\code{"oblimin"}, \code{"varimax"}, \code{"promax"} or \code{"none"}.}
\item{object, x}{A result of \code{factor_analysis}.}
\item{cutoff}{Loadings that are smaller in size are left blank.}
\item{newdata}{Rows to score, in the data's own units. They may have missing values.}
\item{...}{\code{nan_policy = "em"}, which takes values that are missing at random, or \code{prices}; for \code{plot}, graphical
parameters.}
}
\value{
A list, which prints the tables that a paper reports. \code{predict} and \code{\link{scores}} give regression scores, and
\code{as.data.frame} the loadings, sorted by factor.
\item{loadings}{The pattern. Factors are ordered and signed as by \code{factanal}.}
\item{uniquenesses, communalities}{The share of each column's variance that is its own, and the rest.}
\item{factor_correlation, variance_shares}{Of the factors.}
\item{rms_residual}{The root mean square of what the model leaves of the correlations.}
\item{heywood}{The columns whose uniqueness is at its bound of 0.005. They also get a warning.}
}
\examples{
if (reticulate::py_module_available("robcovstat")) withAutoprint({
  found <- factor_analysis(mtcars, 2)
  summary(found, cutoff = 0.3)
  head(predict(found, mtcars))
  plot(found)
})
}
