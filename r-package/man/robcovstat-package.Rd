\name{robcovstat-package}
\alias{robcovstat-package}
\alias{robcovstat}
\docType{package}
\title{Set-up, and the Data That robcovstat Takes}
\description{
Large covariance matrices from heavy-tailed data. Start with \code{vignette("robcovstat")}.
The work is done by the Python package of the same name, whose manual has the formulas.
}
\section{Set-up}{
Install the Python package. Before the first call, name its Python, as in
\code{Sys.setenv(RETICULATE_PYTHON = ".venv/bin/python")}. The first call ever compiles for some seconds.
}
\section{Data}{
One row is an observation and one column a variable. \code{NA} is a missing value. Vectors, matrices, data frames,
tibbles and \code{ts}, \code{xts} and \code{zoo} series are taken.

Rows are labelled by a series' times, by row names, or by a data frame's one column of dates or text.
An ordered factor counts as its codes, with a message.
Numbers such as \code{20240131} count as dates, and so do years, day numbers and epoch times in a column
named \code{date}, \code{year} or the like. Other numbers as row names label nothing. Returns and
factors are matched by label if both have labels, and else by position.
}
\section{Conditions}{
Errors have the class \code{robcovstat_error}, and warnings \code{robcovstat_warning}. They name the
argument and the column at fault.
}
