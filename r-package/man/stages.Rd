\name{stages}
\alias{stages}
\alias{huber_mean}
\alias{huber_cov}
\alias{kendall_corr}
\alias{schur_residual}
\alias{adaptive_threshold}
\alias{nearest_psd}
\title{The Stages of the Estimator}
\description{
The functions that \code{\link{factor_covariance}} is made of.
\describe{
\item{\code{huber_mean}}{For each column, the exact minimiser of Huber's loss.}
\item{\code{huber_cov}}{Huber's mean of the products of each two centred columns.}
\item{\code{kendall_corr}}{\eqn{\sin(\pi K / 2)}{sin(pi K / 2)} for Kendall's rank correlation \eqn{K}.
On elliptical data it estimates the ordinary correlation.}
\item{\code{schur_residual}}{Splits a covariance into the factors' part and the residual.}
\item{\code{adaptive_threshold}}{Sets small entries off the diagonal to zero, and shrinks the others.}
\item{\code{nearest_psd}}{The nearest positive semidefinite matrix.}
}
}
\usage{
huber_mean(x, alpha = NULL)

huber_cov(z, alpha = NULL, ...)

kendall_corr(z, ...)

schur_residual(joint, n_factors)

adaptive_threshold(cov, tau, rule = "soft", scale = NULL)

nearest_psd(a, norm = "max", tol = 1e-3)
}
\arguments{
\item{x, z}{Observations, in any form that \link{robcovstat} lists.}
\item{alpha}{Where Huber's loss turns from quadratic to linear: one number, or one for each column of
\code{x}, or a matrix for \code{z}. \code{Inf} gives the mean and 0 the median. By default it is chosen
from the data.}
\item{...}{\code{nan_policy = "pairwise"} allows gaps, \code{n_jobs} sets the number of threads, and for
\code{huber_cov}, \code{center = FALSE} takes the means to be zero.}
\item{joint}{The covariance of returns and factors, with the factors last.}
\item{n_factors}{How many of its last columns are factors.}
\item{cov, a}{A symmetric matrix.}
\item{tau}{An entry's threshold is \code{tau} times its \code{scale}.}
\item{rule}{\code{"soft"}, \code{"hard"}, \code{"scad"} or \code{"adaptive_lasso"}.}
\item{scale}{A number or a matrix. By default the product of the two standard deviations, which makes
\code{tau} a threshold on correlations.}
\item{norm}{\code{"max"} or \code{"frobenius"}.}
\item{tol}{For the max norm, the relative gap allowed between the distance and its proven lower bound.}
}
\value{
A matrix with the names of the input's columns. \code{huber_mean} gives a vector, and
\code{schur_residual} a list of the matrices \code{residual}, \code{low_rank}, \code{loadings} and
\code{factor_cov}.
}
\references{
Fan, J., Wang, W. and Zhong, Y. (2019). Robust covariance estimation for approximate factor models.
\emph{Journal of Econometrics} 208(1), 5--22. \doi{10.1016/j.jeconom.2018.09.003}
}
\examples{
if (reticulate::py_module_available("robcovstat")) withAutoprint({
  huber_mean(c(1, 2, 3, 4, 1000), alpha = 2)

  returns <- diff(log(EuStockMarkets))
  parts <- schur_residual(huber_cov(returns), n_factors = 1)
  parts$low_rank + adaptive_threshold(parts$residual, tau = 0.1)

  nearest_psd(kendall_corr(returns))
})
}
