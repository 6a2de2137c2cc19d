m <- market()
tokyo <- as.POSIXct(format(m$days), tz = "Asia/Tokyo")
dated <- list(
  "row names" = function(x, rows) `rownames<-`(x, format(m$days[rows])),
  "a date column" = function(x, rows) data.frame(x, day = m$days[rows]),
  "dates as text" = function(x, rows) data.frame(day = format(m$days[rows]), x),
  "dates as American text" = function(x, rows) data.frame(day = format(m$days[rows], "%m/%d/%Y"), x),
  "German row names" = function(x, rows) `rownames<-`(x, format(m$days[rows], "%d.%m.%Y")),
  "dates as numbers" = function(x, rows) data.frame(day = as.integer(format(m$days[rows], "%Y%m%d")), x),
  "a matrix led by dates" = function(x, rows) cbind(day = as.integer(format(m$days[rows], "%Y%m%d")), x),
  "a tibble" = function(x, rows) tibble::tibble(day = m$days[rows], as.data.frame(x)),
  "zoo" = function(x, rows) zoo::zoo(x, m$days[rows]),
  "xts" = function(x, rows) xts::xts(x, m$days[rows]),
  "xts at midnight in Tokyo" = function(x, rows) xts::xts(x, tokyo[rows])
)

for (form in names(dated)) {
  test_that(paste("rows are matched by date in", form), {
    skip_if_not_installed(if (form == "a tibble") "tibble" else "xts")
    y <- dated[[form]](m$y[-1, ], -1)
    expect_least_squares(y, dated[[form]](m$f[150:1, , drop = FALSE], 150:1), m$y[-1, ], m$f[-1])
    expect_least_squares(y, xts::xts(m$f, m$days), m$y[-1, ], m$f[-1])
    expect_least_squares(y, m$f[-1], m$y[-1, ], m$f[-1])
  })
}

test_that("months and the times of a ts are matched", {
  y <- ts(m$y[-1, ], start = c(2000, 2), frequency = 12)
  months <- zoo::as.yearmon(2000 + 0:149 / 12)
  expect_least_squares(y, ts(m$f, start = 2000, frequency = 12), m$y[-1, ], m$f[-1])
  expect_least_squares(y, xts::xts(m$f, months), m$y[-1, ], m$f[-1])
  expect_least_squares(y, zoo::zoo(m$f, zoo::as.Date(months)), m$y[-1, ], m$f[-1])
  expect_least_squares(y, data.frame(m$f, row.names = paste(month.abb, 2000 + 0:149 %/% 12)), m$y[-1, ], m$f[-1])
  expect_least_squares(ts(m$y[-1, ], start = 2), ts(m$f), m$y[-1, ], m$f[-1])
  daily <- function(x, skip) ts(x, start = 2002 + skip / 365.25, frequency = 365.25)
  expect_least_squares(daily(m$y[-1, ], 1), daily(m$f, 0), m$y[-1, ], m$f[-1])
})

test_that("hours are matched by their instant", {
  hours <- as.POSIXct("2024-03-08", tz = "UTC") + 3600 * 1:150
  y <- xts::xts(m$y[-1, ], hours[-1], tzone = "America/New_York")
  expect_least_squares(y, xts::xts(m$f, hours), m$y[-1, ], m$f[-1])
})

test_that("left-over row numbers label nothing", {
  r <- data.frame(m$f, m$y)
  for (rows in list(1:100, 51:150)) {
    expect_least_squares(r[rows, -1], r[rows, 1], m$y[rows, ], m$f[rows])
    expect_least_squares(as.matrix(r[rows, -1]), r[rows, 1, drop = FALSE], m$y[rows, ], m$f[rows])
  }
  expect_warning(factor_covariance(r[-7, -1], r[-9, 1, drop = FALSE]), "row numbers differ")
  expect_error(factor_covariance(r[-1, -1], r[, 1]), "unequal lengths: 149 and 150")
})

test_that("names stay text", {
  colnames(m$y) <- c("BRK-B", 'x"); stop("run', "Soci\u00e9t\u00e9", "NA", "1")
  expect_identical(rownames(as.matrix(factor_covariance(m$y, m$f))), colnames(m$y))
  expect_null(dimnames(as.matrix(factor_covariance(unname(m$y), m$f))))
})

test_that("names survive the C locale, and blank ones are filled", {
  before <- Sys.getlocale("LC_CTYPE")
  on.exit(Sys.setlocale("LC_CTYPE", before))
  Sys.setlocale("LC_CTYPE", "C")
  colnames(m$y)[1] <- rawToChar(as.raw(c(0x4e, 0xc3, 0xa9)))
  fit <- factor_covariance(m$y, cbind(m$f, sin(1:150), cos(1:150)))
  expect_identical(dimnames(fit$loadings), list(colnames(m$y), c("market", "factor_2", "factor_3")))
})

test_that("dates that cannot be put in order are refused", {
  unclear <- data.frame(day = sprintf("01/%02d/2020", 1:12), m$y[1:12, ])
  expect_error(factor_covariance(unclear), "day-first or month-first")
  twice <- data.frame(day = as.integer(format(m$days[c(1, 1:149)], "%Y%m%d")), m$y)
  expect_error(portfolio_covariance(twice), "duplicate dates")
})

test_that("a column that is not numbers is never dropped", {
  frame <- data.frame(m$y)
  frame$B <- c("n/a", format(frame$B[-1]))
  expect_error(huber_cov(frame), "not numbers: 'B'")
  expect_error(huber_cov(data.frame(m$y, a = m$days, b = m$days)), "'a', 'b'")
  expect_error(huber_cov(data.frame(m$y, A = m$f[, 1], check.names = FALSE)), "duplicate.*'A'")
})

test_that("the times of other packages date the rows", {
  first_days <- function(by, class) {
    structure(as.double(seq(as.Date("2001-01-01"), by = by, length.out = 150)), class = c(class, "vctrs_vctr"))
  }
  last_days <- function(by) seq(as.Date("2001-01-01"), by = by, length.out = 151)[-1] - 1
  pairs <- list(
    list(first_days("week", "yearweek"), last_days("week")),
    list(first_days("month", "yearmonth"), last_days("month")),
    list(first_days("quarter", "yearquarter"), last_days("quarter")),
    list(structure(as.integer(m$days), class = c("IDate", "Date")), m$days),
    list(structure(1:150, origin = c(1, 1, 2024), class = c("dates", "times")), m$days)
  )
  for (pair in pairs) {
    y <- list2DF(c(list(when = pair[[1]]), as.data.frame(m$y)))
    expect_least_squares(y, data.frame(pair[[2]], m$f)[150:1, ], m$y, m$f)
  }
})

test_that("a time of day joins its date", {
  seconds <- 34200 + 60 * 1:150
  day <- rep(m$days[1], 150)
  f <- data.frame(day, at = as.difftime(seconds / 60, units = "mins"), m$f)[150:1, ]
  for (clock in list(
    structure(seconds, units = "secs", class = c("hms", "difftime")),
    structure(as.integer(seconds), class = "ITime"),
    structure(seconds / 86400, class = "times")
  )) {
    expect_least_squares(list2DF(c(list(day = day, at = clock), as.data.frame(m$y))), f, m$y, m$f)
  }
})

test_that("a column with a class is no asset", {
  for (class in c("ITime", "integer64", "haven_labelled", "angle")) {
    frame <- list2DF(c(as.data.frame(m$y), list(odd = structure(m$f[, 1], class = class))))
    expect_error(huber_cov(frame), "not numbers: 'odd'")
  }
  expect_identical(dim(huber_cov(data.frame(m$y, f = I(m$f[, 1])))), c(6L, 6L))
})

test_that("years, day numbers and epoch times date the rows under a date's name", {
  years <- as.Date(paste0(1851:2000, "-12-31"))
  hours <- as.POSIXct("2024-03-08", tz = "UTC") + 3600 * 1:150
  pairs <- list(
    list(data.frame(year = 1851:2000), years),
    list(data.frame(Year = as.character(1851:2000)), years),
    list(data.frame(trade_date = as.double(m$days) + 25569), m$days),
    list(data.frame(time = as.double(hours)), hours),
    list(data.frame(timestamp = 1000 * as.double(hours)), hours)
  )
  for (pair in pairs) {
    expect_least_squares(cbind(m$y, pair[[1]]), data.frame(pair[[2]], m$f)[150:1, ], m$y, m$f)
  }
  expect_named(huber_mean(data.frame(volume = 1851:2000, m$y)), c("volume", colnames(m$y)))
})

test_that("the values that SPSS declares missing are missing", {
  coded <- gaps <- as.data.frame(m$y)
  gaps[1:2, 1] <- NA
  coded[[1]] <- structure(replace(coded[[1]], 1:2, c(97, -8)), na_values = 97, na_range = c(-9, -7),
                          class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double"))
  fit <- function(x) factor_covariance(x, nan_policy = "pairwise")$covariance
  expect_equal(fit(coded), fit(gaps))
})

test_that("read_table keeps text, and missing text", {
  path <- tempfile(fileext = ".csv")
  writeLines(c("x,arm", "1,A", "-99,", "?,B"), path)
  expect_identical(read_table(path, missing = -99), data.frame(x = c(1, NA, NA), arm = c("A", NA, "B")))
})
