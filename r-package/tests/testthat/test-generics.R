m <- market()
fit <- factor_covariance(m$y, m$f, pilot = "sample", tau = 0)
ml <- cov.wt(m$y, method = "ML")

test_that("a fit stands in for the result of cov.wt", {
  expect_equal(princomp(covmat = fit)$sdev, princomp(m$y)$sdev)
  expect_equal(princomp(m$y, covmat = fit)$scores, princomp(m$y)$scores)
  distances <- mahalanobis(m$y, ml$center, ml$cov)
  expect_equal(mahalanobis(m$y, fit$center, fit$cov), distances)
  expect_equal(mahalanobis(m$y, fit$center, fit), distances)
  expect_equal(solve(fit, t(m$y[1:2, ])), solve(ml$cov, t(m$y[1:2, ])))
})

test_that("plot leaves the device's layout as it was", {
  pdf(NULL)
  on.exit(dev.off())
  expect_invisible(plot(fit, main = "Mine"))
  expect_invisible(plot(factor_covariance(unname(m$y), n_latent = 0, tau = 1)))
  expect_identical(par("mfrow"), c(1L, 1L))
})

test_that("the citation has the package's version, and the paper", {
  entries <- citation("robcovstat")
  expect_match(entries[[1]]$note, as.character(packageVersion("robcovstat")), fixed = TRUE)
  expect_identical(entries[[2]]$doi, "10.1016/j.jeconom.2018.09.003")
})

test_that("set.seed repeats a simulation", {
  draws <- lapply(c(1, 1, 2), function(seed) {
    set.seed(seed)
    simulate_factor_model(5, 3)$returns
  })
  expect_identical(draws[[1]], draws[[2]])
  expect_false(identical(draws[[1]], draws[[3]]))
})

test_that("a design's function leaves R's seed as it found it", {
  design <- list(mine = function() list(returns = matrix(rnorm(60), 20), covariance = diag(3)))
  study <- function() compare_estimators(design, list(s = sample_cov), n_replications = 1, rng = 1)
  set.seed(1)
  before <- .Random.seed
  study()
  expect_identical(.Random.seed, before)
  rm(".Random.seed", envir = globalenv())
  study()
  expect_false(exists(".Random.seed", globalenv()))
})

test_that("messages speak R, and leave names alone", {
  expect_error(factor_covariance(m$y, center = 2), "TRUE or FALSE")
  expect_error(factor_covariance(m$y, n_jobs = 0), "must be NULL")
  expect_error(risk(fit, c(None = 1, "x.T is True" = 1)), "'None', 'x.T is True'", fixed = TRUE)
  expect_error(read_returns(file.path(tempdir(), "None", "True.csv")), "None.True\\.csv")
  expect_error(nearest_psd(matrix(1:4, 2)), "columns 1, 2.*\\(a \\+ t\\(a\\)\\)")
  expect_warning(factor_covariance(m$y[-1, ], m$f[-150]), "lag(factors, -1)", fixed = TRUE)
  y <- unname(m$y)
  y[-(1:5), 2] <- NA
  short <- factor_covariance(y, m$f, min_obs = 60)
  expect_named(short$dropped, "2")
  expect_equal(risk(short, c("3" = 1)), vcov(short)["3", "3"])
})

test_that("the conditions of an R estimator are reported, and lose only its windows", {
  estimators <- list(bad = function(y, f) stop("no luck"), noisy = function(y) {
    warning("careful")
    cov(y)
  })
  expect_warning(
    expect_warning(result <- backtest(m$y, m$f, estimators, window = 50, step = 50), "see \\$failures.*no luck"),
    "careful"
  )
  expect_identical(summary(result)$failed, c(2L, 0L))
  expect_identical(result$failures$cause, rep("'bad' failed: no luck", 2))
  expect_output(print(result), "noisy")
  expect_error(backtest(m$y, m$f, list(cov)), "a different name for each")
})

test_that("only a function that wants the factors gets them", {
  result <- backtest(m$y, m$f, window = 50, step = 50, list(
    bare = cov, listed = cov.wt, mine = function(y, f = NULL) cov(y) * ncol(f)
  ), strategies = list(least = min_variance_weights))
  expect_equal(losses(result)[, "bare"], losses(result)[, "mine"])
  expect_equal(losses(result)[, "listed"], losses(result)[, "mine"])
  expect_equal(strategy_returns(result, "least"), result$min_variance_returns)
})

test_that("holdings in dollars are no dates", {
  dollars <- cbind(A = 200501:200503, B = 1)
  expect_equal(risk(fit, dollars), diag(dollars %*% ml$cov[1:2, 1:2] %*% t(dollars)))
})

test_that("what a fit cannot know is an error", {
  fit <- tuned_covariance(scale(USArrests))
  for (generic in c(residuals, fitted, confint, predict)) expect_error(generic(fit), "does not keep its rows")
  expect_equal(sum(fit$mixture$weight), 1)
  expect_output(print(fit), "Tuned covariance of 4 columns")
})

test_that("a column of years does not vanish in silence", {
  expect_warning(fit <- factor_covariance(longley), "'Year' is taken for the rows' dates")
  expect_false("Year" %in% names(fit$location))
})

test_that("a pilot's centre is the fit's", {
  pilot <- function(z) list(cov = cov(z), center = apply(z, 2, min))
  expect_equal(factor_covariance(trees, pilot = pilot)$center, sapply(trees, min))
})

test_that("impute fills each NA with its conditional mean, and keeps the rest", {
  air <- airquality[1:4]
  fit <- tuned_covariance(air, nan_policy = "em")
  given <- data.frame(day = paste("day", 1:153), air[4:1])
  filled <- impute(fit, given)
  expect_identical(filled[1:3], given[1:3])
  expect_equal(filled$Ozone[!is.na(air$Ozone)], air$Ozone[!is.na(air$Ozone)])
  expected <- fit$center[1:2] + fit$cov[1:2, 3:4] %*% solve(fit$cov[3:4, 3:4], unlist(air[5, 3:4]) - fit$center[3:4])
  expect_equal(unlist(filled[5, c("Ozone", "Solar.R")]), expected[, 1])
  expect_equal(impute(fit, unlist(air[5, ])), unlist(filled[5, names(air)]))
  whole <- as.matrix(filled[names(air)])
  expect_equal(impute(fit, as.matrix(air)), whole)
  expect_equal(impute(fit, ts(air, start = 1900)), ts(whole, start = 1900))
  skip_if_not_installed("xts")
  days <- as.Date("1973-05-01") + 0:152
  expect_equal(impute(fit, xts::xts(air, days)), xts::xts(whole, days))
})
