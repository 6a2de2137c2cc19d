\name{stages}
\alias{stages}
\alias{huber_mean}
\alias{huber_cov}
\alias{kendall_corr}
\alias{schur_residual}
\alias{adaptive_threshold}
\alias{nearest_psd}
\alias{catoni_mean}
\alias{median_of_means}
\alias{huber_alpha}
\alias{kendall_cov}
\alias{sample_cov}
\alias{catoni_cov}
\alias{median_of_means_cov}
\alias{wrapped_cov}
\alias{kendall_tau}
\alias{nonlinear_shrinkage}
\alias{spatial_kendall}
\alias{regression_residuals}
\alias{latent_residual}
\alias{definite_threshold}
\alias{psd_projection}
\title{The Stages of the Estimator}
\description{
The functions that \code{\link{factor_covariance}} is made of.
\describe{
\item{\code{huber_mean}}{For each column, the exact minimiser of Huber's loss.}
\item{\code{catoni_mean}, \code{median_of_means}}{Catoni's mean, and the median of the means of blocks of rows.}
\item{\code{huber_alpha}}{The paper's \code{alpha}.}
\item{\code{huber_cov}}{Huber's mean of the products of each two centred columns.}
\item{\code{kendall_cov}, \code{sample_cov}, \code{catoni_cov}, \code{median_of_means_cov}, \code{wrapped_cov}}{The other pilots:
first estimates of each entry. Moments divide by the number of rows.}
\item{\code{nonlinear_shrinkage}}{Ledoit and Wolf's shrinkage of the sample covariance's eigenvalues.}
\item{\code{kendall_tau}}{Kendall's rank correlation.}
\item{\code{kendall_corr}}{\eqn{\sin(\pi K / 2)}{sin(pi K / 2)} for Kendall's rank correlation \eqn{K}.
On elliptical data it estimates the ordinary correlation.}
\item{\code{schur_residual}}{Splits a covariance into the factors' part and the residual.}
\item{\code{latent_residual}}{The same, with the leading eigenvectors as factors.}
\item{\code{regression_residuals}}{Robust loadings on the factors, and the residual series.}
\item{\code{adaptive_threshold}}{Sets small entries off the diagonal to zero, and shrinks the others.}
\item{\code{definite_threshold}}{The same, with \code{tau} raised until the result is positive definite.}
\item{\code{nearest_psd}}{The nearest positive semidefinite matrix.}
\item{\code{psd_projection}}{The same in the max norm, with a proven bound on the least distance.}
}
}
\usage{
huber_mean(x, alpha = NULL, ...)

catoni_mean(x, alpha = NULL, ...)

median_of_means(x, n_blocks = NULL, ...)

huber_alpha(n, v, eps)

huber_cov(z, alpha = NULL, ...)

kendall_cov(z, ...)

sample_cov(z, ...)

catoni_cov(z, ...)

median_of_means_cov(z, n_blocks = NULL, ...)

wrapped_cov(z, bend = NULL, ...)

kendall_tau(z, ...)

kendall_corr(z, ...)

nonlinear_shrinkage(z, ...)

spatial_kendall(z)

regression_residuals(returns, factors, ...)

schur_residual(joint, n_factors)

latent_residual(cov, n_latent = "auto", ...)

adaptive_threshold(cov, tau, rule = "soft", scale = NULL)

definite_threshold(cov, tau, ...)

nearest_psd(a, norm = "max", tol = 1e-3, ...)

psd_projection(a, ...)
}
\arguments{
\item{x, z}{Observations, in any form that \link{robcovstat} lists.}
\item{alpha}{Where Huber's loss turns from quadratic to linear: one number, or one for each column of
\code{x}, or a matrix for \code{z}. \code{Inf} gives the mean and 0 the median. By default it is chosen
from the data.}
\item{n_blocks}{The number of blocks. By default it is chosen from the data.}
\item{n, v, eps}{The number of rows, a bound on the standard deviation, and the chance of failure.}
\item{bend}{Where wrapping starts to discount a standardised value.}
\item{returns, factors}{As for \code{\link{factor_covariance}}.}
\item{...}{Named options. For the pilots, \code{nan_policy = "pairwise"} allows missing values, \code{center = FALSE} takes the
means to be zero, and \code{n_jobs} sets the number of threads. Also \code{variant} for \code{kendall_tau}; \code{pilot} for
\code{regression_residuals}; \code{n_obs} and \code{basis} for \code{latent_residual}; \code{rule} and \code{margin} for
\code{definite_threshold}; and \code{tol} and \code{max_iter} for \code{psd_projection}.}
\item{n_latent}{The number of factors, or \code{"auto"}, which needs \code{n_obs}.}
\item{joint}{The covariance of returns and factors, with the factors last.}
\item{n_factors}{How many of its last columns are factors.}
\item{cov, a}{A symmetric matrix.}
\item{tau}{An entry's threshold is \code{tau} times its \code{scale}.}
\item{rule}{\code{"soft"}, \code{"hard"}, \code{"scad"} or \code{"adaptive_lasso"}.}
\item{scale}{A number or a matrix. By default the product of the two standard deviations, which makes
\code{tau} a threshold on correlations.}
\item{norm}{\code{"max"} or \code{"frobenius"}.}
\item{tol}{For the max norm, the relative duality gap allowed between the distance and its proven lower bound.}
}
\value{
A matrix with the names of the input's columns, or for the means a vector. These give lists:
\item{schur_residual, latent_residual}{\code{residual}, \code{low_rank}, \code{loadings} and \code{factor_cov}.}
\item{regression_residuals}{\code{loadings}, \code{residuals}, \code{factor_cov} and \code{n_latent}.}
\item{definite_threshold}{\code{matrix} and \code{tau}.}
\item{psd_projection}{\code{matrix}, \code{distance}, \code{lower_bound}, \code{dual}, \code{n_iter} and \code{converged}.}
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
