\name{simulate_factor_model}
\alias{simulate_factor_model}
\alias{max_norm}
\alias{operator_norm}
\alias{relative_frobenius_norm}
\alias{sparsity}
\title{Simulate a Market, and Measure an Error}
\description{
Draws returns from a factor model with a known covariance. The norms are the paper's measures of an
estimate's error \eqn{A}: its largest entry, its largest singular value, and
\eqn{\|\Sigma^{-1/2} A \Sigma^{-1/2}\|_F / \sqrt{p}}{||Sigma^(-1/2) A Sigma^(-1/2)||_F / sqrt(p)}. \code{sparsity} is the
largest sum over a row of the absolute entries to the power \code{q}.
}
\usage{
simulate_factor_model(n, p, r = 3, ..., rng = NULL)

max_norm(a)

operator_norm(a)

relative_frobenius_norm(a, sigma)

sparsity(a, q = 0)
}
\arguments{
\item{n, p, r}{The numbers of rows, assets and factors.}
\item{...}{Named options:
\describe{
\item{\code{df = Inf}, \code{elliptical = TRUE}}{The degrees of freedom of Student's t, and whether it is multivariate.}
\item{\code{residual_cov}}{A matrix; by default 5 times the identity.}
\item{\code{residuals}, \code{residual_correlation}, \code{residual_span}}{Or a pattern: \code{"banded"}, \code{"block"} or \code{"ar1"}.}
\item{\code{skewness}, \code{factor_strength}}{Skewed shocks; and factors from weak (0) to pervasive (1).}
\item{\code{volatility_clustering}, \code{volatility_persistence}}{The standard deviation and the autocorrelation of a log volatility.}
\item{\code{bad_cells}, \code{bad_rows}, \code{bad_size}}{The shares of cells and rows that are multiplied by \code{bad_size}.}
}}
\item{rng}{A seed. By default it is drawn in R, so \code{set.seed} repeats the result.}
\item{a}{A matrix.}
\item{sigma}{The true covariance.}
\item{q}{0 counts the entries that are not zero.}
}
\value{
A list of the matrices \code{returns}, \code{factors}, \code{loadings}, \code{covariance}, \code{residual_cov}, \code{bad} and \code{clean_returns}.
Two of these are dense, with \code{p} rows and columns. The measures give one number.
}
\examples{
if (reticulate::py_module_available("robcovstat")) withAutoprint({
  market <- simulate_factor_model(100, 20, df = 3, rng = 1)
  fit <- factor_covariance(market$returns, market$factors)
  relative_frobenius_norm(vcov(fit) - market$covariance, market$covariance)
})
}
