\name{factor_covariance}
\alias{factor_covariance}
\alias{portfolio_covariance}
\alias{as.matrix.robcovstat_fit}
\alias{print.robcovstat_fit}
\alias{summary.robcovstat_fit}
\title{Robust Covariance Under an Approximate Factor Model}
\description{
Estimates the joint covariance of returns and factors robustly, takes out the factors, sets the small
residual correlations to zero, and adds the factors back.

With observed factors and \code{repairs = FALSE}, \code{factor_covariance} is the estimator of Fan, Wang
and Zhong.
\code{portfolio_covariance} forecasts the next period from a history of returns, by a method that may improve between
releases. For a sample with no observed factors, try \code{\link{tuned_covariance}}.
}
\usage{
factor_covariance(returns, factors = NULL, ...)

portfolio_covariance(returns, factors = NULL, ...)

\method{as.matrix}{robcovstat_fit}(x, ...)

\method{print}{robcovstat_fit}(x, ...)

\method{summary}{robcovstat_fit}(object, ...)
}
\arguments{
\item{returns}{One row for each observation, in any form that \link{robcovstat} lists.}
\item{factors}{One column for each observed factor, or \code{NULL}.}
\item{...}{Named options, listed below. The methods ignore them.}
\item{x, object}{A fit.}
}
\section{Options}{
\describe{
\item{\code{pilot}}{The first, entry-wise estimate: \code{"huber"} (the default), \code{"kendall"},
\code{"wrapped"} (for many wrong values), \code{"catoni"}, \code{"median_of_means"} or \code{"sample"}.
Or a function from a matrix with no missing values to its covariance matrix, or to a list of \code{cov} and \code{center}.}
\item{\code{tau}}{The threshold on residual correlations, by default
\eqn{2 \sqrt{\log(p) / n}}{2 sqrt(log(p) / n)}. \code{"cv"} chooses it by cross-validation.}
\item{\code{rule}}{\code{"soft"} (the default), \code{"hard"}, \code{"scad"} or \code{"adaptive_lasso"}.}
\item{\code{n_latent}}{The number of unobserved factors, or \code{"auto"}. By default 0 with observed
factors, and \code{"auto"} without.}
\item{\code{nan_policy}}{\code{"raise"} refuses missing values. \code{"pairwise"} uses each asset's own rows,
which needs values missing completely at random. Otherwise use \code{\link{tuned_covariance}}.}
\item{\code{halflife}}{In rows, or \code{"auto"}. The volatility then follows the recent rows.}
\item{\code{memory}}{In rows, or \code{"auto"}. Loadings and correlations then forget old rows.}
\item{\code{horizon}}{Sum returns over so many rows, for markets that close hours apart and stale prices.}
\item{\code{shrinkage}}{The weight, from 0 to 1, of a nonlinear shrinkage of the residuals, or \code{"auto"}.}
\item{\code{calibrate}}{Whether to raise the minimum-variance portfolio's predicted risk to what refits
on earlier rows realised on later ones. Or a strategy, a function of \code{(estimate, past returns)} that gives
weights, to calibrate its portfolio instead.}
\item{\code{structure}}{For \code{portfolio_covariance}: \code{"components"}, or the paper's \code{"three_steps"}.
By default the components, unless an option of the three steps is given, such as \code{pilot} or \code{tau}.}
\item{\code{min_obs}}{Leave out the assets with fewer returns than this, or with none that vary.}
\item{\code{repairs}}{\code{FALSE} gives the paper's three steps alone. Or the names of the repairs to make, of
\code{"close factors"}, \code{"nearly explained"}, \code{"short history"}, \code{"definiteness"} and \code{"twins"}, which
are the default, and \code{"wrong price"}, \code{"thin trading"} and \code{"fund"}, which a forecast adds.}
\item{\code{prices}}{\code{FALSE} says that the columns are not prices, although they wander.}
\item{\code{center}}{\code{FALSE} takes the means to be zero.}
\item{\code{ensure_pd}}{\code{FALSE} lets the result be indefinite.}
\item{\code{project}}{\code{"joint"} or \code{"residual"} applies \code{\link{nearest_psd}} before thresholding.}
\item{\code{n_jobs}, \code{progress}}{The number of threads, and whether to show a progress bar.}
}
}
\value{
A list of class \code{robcovstat_fit}, which \code{saveRDS} keeps whole. \code{as.matrix} gives the
covariance, and \code{summary} the setting and any notes on the data. \link{fit-methods} has the other generics.
\item{covariance, correlation, precision, low_rank, residual_cov}{Dense matrices, built when they are
read with \code{$} or \code{[[}.}
\item{loadings, factor_cov, location}{The factor model, and each asset's centre.}
\item{residual_entries}{The \code{row}, \code{column} and \code{value} of the residual covariance's
entries on and above the diagonal that are not zero.}
\item{tau, n_latent, n_obs}{As finally used.}
\item{repairs}{A data frame with the \code{column}, \code{repair} and \code{detail} of each departure from
the three steps.}
\item{dropped}{Why \code{min_obs} left each asset out, by name.}
\item{cov, center, n.obs}{\code{covariance}, \code{location} and \code{n_obs}, as \code{cov.wt} names them.}
\item{archive}{The fit as \code{\link{save_fit}} writes it, from which \code{\link{risk}} and the like compute.}
\item{last_date}{The date of the last row that a forecast saw, or \code{NULL}.}
\item{cv_curve}{The held-out loss of each \code{tau}, or \code{NULL}.}
\item{calibration}{The factor on the minimum-variance volatility, or \code{NULL}.}
}
\references{
Fan, J., Wang, W. and Zhong, Y. (2019). Robust covariance estimation for approximate factor models.
\emph{Journal of Econometrics} 208(1), 5--22. \doi{10.1016/j.jeconom.2018.09.003}
}
\examples{
if (reticulate::py_module_available("robcovstat")) withAutoprint({
  returns <- diff(log(EuStockMarkets))
  fit <- factor_covariance(returns[, -1], returns[, 1])
  summary(fit)
  as.matrix(fit)

  min_variance_weights(portfolio_covariance(returns))
})
}
