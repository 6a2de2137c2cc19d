\name{find_outliers}
\alias{find_outliers}
\alias{print.robcovstat_outliers}
\alias{summary.robcovstat_outliers}
\alias{plot.robcovstat_outliers}
\title{Outlying Rows and Cells}
\description{
Finds the outlying rows and cells of a table, and a covariance that they did not move. The table may have missing values, more
columns than rows, and columns of flags, answers on a scale or counts, whose rare values are not flagged for being rare.
}
\usage{
find_outliers(data, level = 0.99, cutoff = 3, transform = FALSE, ...)

\method{plot}{robcovstat_outliers}(x, which = 1:2, ...)
}
\arguments{
\item{data}{One row for each observation, in any form that \link{robcovstat} lists.}
\item{level}{About \code{1 - level} of clean normal rows are flagged.}
\item{cutoff}{The z-score beyond which a cell is flagged.}
\item{transform}{Whether to take the skewness out of each column first.}
\item{x}{A result of \code{find_outliers}.}
\item{which}{1 draws the flagged cells, and 2 the rows' distances.}
\item{...}{\code{n_jobs} or \code{progress}; for \code{plot}, graphical parameters.}
}
\value{
A list, which prints the worst rows and cells.
\item{rows, pvalue, distances}{A flag, a p-value and a robust distance for each row.}
\item{cells, residuals}{Matrices of a flag and a z-score for each cell.}
\item{flagged_cells}{A data frame of the flagged cells, worst first, with the value found and the value expected.}
\item{cleaned}{The data as a matrix, with flagged and missing cells predicted.}
\item{fit}{What \code{\link{tuned_covariance}} gives without the outliers.}
}
\examples{
if (reticulate::py_module_available("robcovstat")) withAutoprint({
  found <- find_outliers(state.x77)
  found
  plot(found)
  round(found$fit$correlation, 2)
})
}
