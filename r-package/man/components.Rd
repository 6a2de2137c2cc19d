\name{components}
\alias{components}
\alias{scores}
\alias{mahalanobis}
\alias{log_likelihood}
\alias{impute}
\alias{partial_correlation}
\alias{predict.robcovstat_fit}
\alias{fitted.robcovstat_fit}
\alias{residuals.robcovstat_fit}
\alias{confint.robcovstat_fit}
\title{Components, Distances, Likelihoods and Missing Values Under a Fit}
\description{
Columns are matched by name. A row with missing values counts by the cells that it has; in its scores, a missing value is its expected value.
Only \code{partial_correlation} needs a dense matrix.

A fit does not keep its rows, so \code{fitted}, \code{residuals} and \code{confint} are errors that say what to call.
}
\usage{
components(fit, k)

scores(fit, rows, k)

mahalanobis(x, ...)

log_likelihood(fit, rows, groups = NULL)

impute(fit, rows, groups = NULL)

partial_correlation(fit)

\method{predict}{robcovstat_fit}(object, newdata, type = c("scores", "mahalanobis", "log_likelihood"),
  k = min(2, length(object$location)), ...)
}
\arguments{
\item{fit, object}{From \code{\link{tuned_covariance}}, \code{\link{factor_covariance}} or \code{portfolio_covariance}.}
\item{x}{A fit. Anything else goes to \code{stats::mahalanobis}.}
\item{rows, newdata}{A table, or one row as a vector.}
\item{k}{The number of components. Of a \code{\link{factor_analysis}}, \code{scores} gives the factors and needs none.}
\item{groups}{For a fit with groups, whose centre each row is measured from: a label for each, one for all, or the name of a column.}
\item{type}{Which function to apply.}
\item{...}{For \code{mahalanobis} of a fit, the rows and perhaps \code{groups}. \code{predict} ignores them.}
}
\value{
\code{components} gives a list of the leading \code{values}, their \code{vectors} and their \code{share} of the variance, and
\code{scores} the centred rows on those. \code{mahalanobis} gives squared distances, \code{log_likelihood} Gaussian
log-densities, and \code{partial_correlation} a matrix. \code{impute} gives \code{rows}, in their own class and order,
with each \code{NA} at its mean given the row's other cells. A column that the fit left out stays as it is. An ordered factor gets its
nearest level.
}
\examples{
if (reticulate::py_module_available("robcovstat")) withAutoprint({
  x <- scale(USArrests)
  fit <- tuned_covariance(x)
  components(fit, 2)$share
  head(sort(mahalanobis(fit, x), decreasing = TRUE), 3)
  head(predict(fit, x))
  head(impute(tuned_covariance(airquality[1:4], nan_policy = "em"), airquality[1:4]))
})
}
