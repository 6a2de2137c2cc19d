\name{tuned_covariance}
\alias{tuned_covariance}
\title{The Mixture of Estimates That Best Predicts New Rows}
\description{
Mixes a diagonal, thresholded matrices, factor models and nonlinear shrinkage, all robust to heavy tails, with the
weights that make held-out rows most likely. With many rows it is the sample covariance. Start here for a sample with no
observed factors.
}
\usage{
tuned_covariance(data, factors = NULL, candidates = NULL, ..., groups = NULL,
  row_weights = NULL)
}
\arguments{
\item{data}{One row for each observation, in any form that \link{robcovstat} lists.}
\item{factors}{One column for each observed factor, or \code{NULL}.}
\item{candidates}{Your own, in place of the default ones: a named list of functions that give a covariance, such as
\code{robustbase::covMcd}. One that fails or is indefinite on a fold is left out, with a warning.}
\item{...}{\code{nan_policy = "em"}, which takes values that are missing at random; \code{n_folds}, by default 5; and
\code{min_obs}, \code{prices}, \code{n_jobs} and
\code{progress}, as in \code{\link{factor_covariance}}.}
\item{groups}{A label for each row, or the name of a column. The result is then the covariance within groups, pooled, with a row of
\code{group_centres} for each.}
\item{row_weights}{Survey weights on any scale, or the name of a column. A weight of zero drops its row. Shrinkage follows the fit's
\code{effective_rows}. Neither this nor \code{groups} goes with \code{candidates}.}
}
\value{
A fit like that of \code{\link{factor_covariance}}. Its \code{mixture} has each candidate's \code{weight} and its own
held-out \code{loss}. \code{\link{components}} and its like put it to use.
}
\examples{
if (reticulate::py_module_available("robcovstat")) withAutoprint({
  fit <- tuned_covariance(scale(USJudgeRatings))
  summary(fit)
  tuned_covariance(iris, groups = "Species")$group_centres
})
}
