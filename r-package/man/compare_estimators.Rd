\name{compare_estimators}
\alias{compare_estimators}
\alias{compare_on_data}
\alias{simulate_errors}
\alias{paired_comparison}
\alias{error_ratios}
\alias{error_table}
\alias{toLatex.robcovstat_error_table}
\alias{plot.robcovstat_errors}
\title{Compare Estimators of a Covariance}
\description{
\code{compare_estimators} measures estimators against the truth on simulated samples, and \code{compare_on_data} on the held-out
rows of a real one. \code{simulate_errors} is the study of Fan, Wang and Zhong, with any pilots. Each gives a table of errors,
which \code{rbind} joins and the other functions take. A fit that fails is recorded, and counted wherever it is summarised.
}
\usage{
compare_estimators(designs, estimators, ..., losses = NULL, rng = NULL)

compare_on_data(data, estimators, factors = NULL, ..., losses = NULL, rng = NULL)

simulate_errors(p, pilots = c("huber", "kendall", "sample"), ..., rng = NULL)

paired_comparison(errors, baseline, level = 0.95)

error_ratios(errors, baseline = "sample")

error_table(errors, digits = NULL)

\method{toLatex}{robcovstat_error_table}(object, ...)

\method{plot}{robcovstat_errors}(x, against = if (is.null(x$design)) "p" else "design",
  norm = x$norm[1], ...)
}
\arguments{
\item{designs}{A named list. Each is a list of arguments of \code{\link{simulate_factor_model}}, or a function of no
argument that gives a list of \code{returns}, the true \code{covariance}, and perhaps \code{factors}.}
\item{estimators}{A named list of functions of the data, or of the data and the factors, such as \code{robustbase::covMcd}.}
\item{data, factors}{The sample, and any observed factors. Undated rows are split at random, and a third is scored. Of dated
rows, an unbroken stretch of half is fitted, and the quarter that follows it is scored.}
\item{losses}{More losses: any of \code{"stein"}, \code{"frobenius"}, \code{"residual"} and \code{"loadings"}, or a named list of
functions of the estimate and the truth. On real data, the second argument is the centred held-out rows.}
\item{rng}{A seed. By default one is drawn from R's generator. Give one with \code{checkpoint}.}
\item{p}{The numbers of columns. Each sample has half as many rows.}
\item{pilots}{Names of pilots, or a named list of names and functions.}
\item{...}{\code{n_replications} or \code{n_splits}; \code{name}, for a real sample; \code{checkpoint}, a file from which an
interrupted study goes on; \code{timeout}, in seconds; \code{df}, for \code{simulate_errors}. For \code{plot}, graphical settings.}
\item{errors, x}{A table of errors.}
\item{baseline}{The name of the estimator that the others are set against.}
\item{level}{Of the interval of each ratio.}
\item{digits}{The decimals; by default enough for two digits of the standard errors.}
\item{object}{From \code{error_table}.}
\item{against, norm}{The column for the horizontal axis, and the loss to draw.}
}
\value{
The studies give a data frame with a row for each design, estimator, replication and loss. \code{error_table} gives
"mean (standard error)" as text, and \code{toLatex} that for booktabs. \code{paired_comparison} and \code{error_ratios} give
each estimator's error over the baseline's.
}
\examples{
if (reticulate::py_module_available("robcovstat")) withAutoprint({
  designs <- list(short = list(n = 30, p = 10, df = 3), long = list(n = 90, p = 10, df = 3))
  errors <- compare_estimators(designs, list(ours = factor_covariance, sample = cov), n_replications = 5)
  error_table(errors)
  plot(errors, "n")
})
}
