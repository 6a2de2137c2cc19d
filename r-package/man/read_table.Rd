\name{read_table}
\alias{read_table}
\title{Read a Sample from a File}
\description{
Reads a table of observations from delimited text, Excel, Parquet, or a file of R, Stata, SPSS or SAS. Numbers stay as
they are written, and text stays text. Titles, footers, and rows of units or of a survey's questions are left out, with a warning.
}
\usage{
read_table(path, missing = NULL, ...)
}
\arguments{
\item{path}{The name of a file.}
\item{missing}{Codes for a missing value: a vector for all columns, such as \code{c(-99, -98)}, or a named list by column, such as
\code{list(age = 999)}. Empty cells, \code{NA}, \code{?} and the codes that an SPSS file declares need none.}
\item{...}{Named options, for what the file does not settle.
\describe{
\item{\code{header}}{The line that names the columns, from 1, or \code{FALSE} if none does.}
\item{\code{index}}{The column that names the rows, or \code{FALSE} if none does.}
\item{\code{transpose}}{Whether the file has one row for each variable.}
\item{\code{table}}{How many tables or sheets to skip: 0 reads the first.}
\item{\code{decimal}}{\code{"."} or \code{","}.}
\item{\code{encoding}}{Such as \code{"cp1252"}.}
\item{\code{ignore}}{The names of columns to leave out.}
}}
}
\value{
A data frame of numeric and character columns. True and false are 1 and 0.
}
\note{
The package \pkg{readr} has a function of the same name. With both attached, write \code{robcovstat::read_table}.
}
\examples{
if (reticulate::py_module_available("robcovstat")) withAutoprint({
  path <- tempfile(fileext = ".csv")
  writeLines(c("id;dose;arm", "7;1,5;A", "8;-99;B"), path)
  read_table(path, missing = -99)
})
}
