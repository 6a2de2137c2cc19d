\name{read_returns}
\alias{read_returns}
\alias{read_french}
\alias{excess_returns}
\title{Read Returns and Factors from Files}
\description{
\code{read_returns} reads returns or prices, wide or long, from text files, spreadsheets and other programs' formats.
\code{read_french} reads a file of Kenneth French's data library, in decimals. \code{excess_returns} subtracts the
risk-free rate that comes with the factors.
}
\usage{
read_returns(path, ..., missing = NULL)

read_french(path, ...)

excess_returns(returns, factors)
}
\arguments{
\item{path}{The name of a file.}
\item{...}{Named options, for what the file does not settle. \code{read_french} takes the first three.
\describe{
\item{\code{table}}{How many tables or sheets to skip: 0 reads the first.}
\item{\code{dayfirst}}{Whether 01/02/2024 is in February.}
\item{\code{encoding}}{Such as \code{"cp1252"}.}
\item{\code{prices}, \code{percent}}{Whether the values are prices, or returns in percent.}
\item{\code{decimal}}{\code{"."} or \code{","}.}
\item{\code{columns}}{The one field to read, such as \code{"Close"}; or the names of a long table's asset and value columns.}
\item{\code{date}}{The name of the column of dates, or \code{FALSE} if there is none.}
\item{\code{header}}{The line that names the columns, from 1.}
\item{\code{transpose}}{Whether the file has one row for each variable.}
}}
\item{missing}{Further codes for a missing value, as in \code{\link{read_table}}.}
\item{returns, factors}{In any form that \link{robcovstat} lists. The factors hold a column such as \code{RF}.}
}
\value{
A matrix with the dates as row names, and \code{NA} for missing values; \code{xts::as.xts} makes it a series. \code{excess_returns} gives a
list of the \code{returns} and the other \code{factors}, on the rows that they share.
}
\examples{
if (reticulate::py_module_available("robcovstat")) withAutoprint({
  path <- tempfile(fileext = ".csv")
  writeLines(c("Date,KO", "2024-01-30,60", "2024-01-31,61.5"), path)
  read_returns(path, prices = TRUE)
})
}
