\name{fit-methods}
\alias{fit-methods}
\alias{vcov.robcovstat_fit}
\alias{coef.robcovstat_fit}
\alias{nobs.robcovstat_fit}
\alias{logLik.robcovstat_fit}
\alias{solve.robcovstat_fit}
\alias{plot.robcovstat_fit}
\alias{save_fit}
\alias{load_fit}
\title{Use, Draw and Save a Fit}
\description{
\code{vcov} gives the covariance, \code{coef} the loadings and \code{nobs} the number of rows. \code{solve} gives the inverse, or
with \code{b} its product with \code{b}, for which it needs no dense matrix. A fit has the \code{cov}, \code{center} and \code{n.obs} of
\code{cov.wt}, so \code{princomp(covmat = fit)} and \code{mahalanobis(x, fit$center, fit$cov)} work.

\code{logLik} gives the Gaussian log-likelihood of the fit's own rows, or of \code{newdata}. A forecast, a fit from
\code{load_fit} and one of over 2,000 columns need \code{newdata}. Its \code{df} counts every parameter in full, although they are
shrunk, so held-out rows compare fits better than \code{AIC} does.

\code{saveRDS} keeps a fit for R. \code{save_fit} writes a file that Python's \code{load_fit} opens too, and \code{load_fit} opens
one from either language. That file cannot run code.
}
\usage{
\method{vcov}{robcovstat_fit}(object, ...)

\method{coef}{robcovstat_fit}(object, ...)

\method{nobs}{robcovstat_fit}(object, ...)

\method{logLik}{robcovstat_fit}(object, newdata, ...)

\method{solve}{robcovstat_fit}(a, b, ...)

\method{plot}{robcovstat_fit}(x, which = 1:2, ...)

save_fit(fit, path)

load_fit(path)
}
\arguments{
\item{object, a, x, fit}{From \code{\link{factor_covariance}} or \code{portfolio_covariance}.}
\item{newdata}{Rows, with the fit's columns.}
\item{b}{A vector or a matrix with one row for each asset, matched by name.}
\item{which}{1 draws the share of each asset's variance that the factors explain, and 2 the residual correlations that were kept.}
\item{...}{Graphical settings for \code{plot}. The others ignore them.}
\item{path}{The name of a file, by custom ending in \code{.npz}.}
}
\value{
\code{load_fit} gives a fit. \code{plot} and \code{save_fit} give the fit and the path, invisibly.
}
\examples{
if (reticulate::py_module_available("robcovstat")) withAutoprint({
  returns <- diff(log(EuStockMarkets))
  fit <- factor_covariance(returns, n_latent = 1)
  coef(fit)
  princomp(covmat = fit)
  head(mahalanobis(returns, fit$center, fit$cov))
  plot(fit)
})
}
