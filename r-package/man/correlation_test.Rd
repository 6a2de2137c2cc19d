\name{correlation_test}
\alias{correlation_test}
\alias{equal_covariance_test}
\alias{variance_interval}
\alias{loading_intervals}
\title{Tests and Intervals for Covariances Under Heavy Tails}
\description{
\code{correlation_test} asks whether the factors leave any correlation, and finds the pairs in which they do.
\code{equal_covariance_test} asks whether two samples, or several groups, differ in more than their means. \code{variance_interval} and
\code{loading_intervals} need no normal distribution. All take missing values and more columns than rows.
}
\usage{
correlation_test(data, factors = NULL, n_latent = 0, fdr = 0.05, ...,
                 dependence = "auto")

equal_covariance_test(first, second = NULL, n_permutations = 999, rng = NULL,
                      groups = NULL, dependence = "auto")

variance_interval(data, weights = NULL, level = 0.95, dependence = "auto")

loading_intervals(returns, factors, level = 0.95, ..., dependence = "auto")
}
\arguments{
\item{data, first, second, returns}{One row for each observation, in any form that \link{robcovstat} lists.}
\item{factors}{One column for each observed factor.}
\item{n_latent}{The number of unobserved factors to take out too, or \code{"auto"}.}
\item{fdr}{The expected share of false ones among the pairs found.}
\item{n_permutations}{The number of permutations.}
\item{rng}{A seed. By default one is drawn from R's generator, so \code{set.seed} works.}
\item{groups}{In place of \code{second}: a label for each row of \code{first}, or the name of the column that holds them.}
\item{dependence}{Whether to allow for rows that depend on their neighbours. \code{"auto"} does for a time series and for
rows with dates. It takes others as independent, and warns if neighbouring rows are correlated.}
\item{weights}{A portfolio, whose variance is then the subject. By default each column's is.}
\item{level}{The confidence level.}
\item{...}{\code{prices = FALSE}, as in \code{\link{factor_covariance}}.}
}
\value{
The tests give an \code{htest}, with a data frame \code{pairs} of the pairs found or the entries that differ most;
\code{summary} lists the first. The intervals give a list of \code{estimate}, \code{low} and \code{high}, and for loadings
\code{stderr}. In each, \code{dependence} says whether it was allowed for.
}
\examples{
if (reticulate::py_module_available("robcovstat")) withAutoprint({
  correlation_test(state.x77, n_latent = 1)
  summary(equal_covariance_test(iris, groups = "Species", rng = 1))
  variance_interval(trees, dependence = FALSE)
})
}
