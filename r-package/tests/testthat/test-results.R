m <- market()

test_that("with nothing thresholded, the sample pilot gives the sample covariance", {
  fit <- factor_covariance(m$y, m$f, pilot = "sample", tau = 0)
  expected <- cov(m$y) * 149 / 150
  expect_equal(as.matrix(fit), expected)
  expect_equal(fit$cov, expected)
  expect_equal(fit$precision, solve(expected))
  expect_equal(fit[["correlation"]], cor(m$y))
  expect_equal(fit$location, colMeans(m$y))
})

test_that("an R function can be the pilot", {
  expect_equal(as.matrix(factor_covariance(m$y, m$f, pilot = cov, tau = 0)), cov(m$y))
  expect_error(factor_covariance(m$y, m$f, pilot = function(z) stop("no luck")), "no luck")
})

test_that("whole numbers count, and a fit may have no factors", {
  expect_identical(colnames(factor_covariance(m$y, n_latent = 1)$loadings), "latent_1")
  none <- factor_covariance(m$y, n_latent = 0, pilot = "sample", tau = 0)
  expect_equal(as.matrix(none), cov(m$y) * 149 / 150)
  expect_error(factor_covariance(m$y, n_latent = 1.5), "whole number")
})

test_that("a fit prints, and survives saveRDS", {
  fit <- portfolio_covariance(m$y, m$f)
  expect_output(print(fit), "5 columns from 150 rows; factors: 1 observed")
  expect_output(print(summary(fit)), "Calibration +minimum-variance")
  expect_gte(fit$calibration, 1)
  path <- tempfile()
  saveRDS(fit, path)
  expect_identical(as.matrix(readRDS(path)), as.matrix(fit))
})

test_that("errors and warnings are R's, and count columns from 1", {
  y <- unname(m$y)
  y[9, 2] <- NA
  expect_error(factor_covariance(y, m$f), "missing values .* columns 2\\.", class = "robcovstat_error")
  expect_identical(factor_covariance(y, m$f, nan_policy = "pairwise")$n_obs, 150L)
  expect_warning(
    factor_covariance(xts::xts(m$y, m$days), xts::xts(m$f, m$days)[-(1:10)]),
    "10 of the 150 rows", class = "robcovstat_warning"
  )
  expect_error(factor_covariance(m$y, m$f, center = NA), "no NA")
  expect_error(factor_covariance(m$y, m$f, 0.3), "must be named")
  expect_error(factor_covariance(m$y, m$f, tua = 0.3), "tua")
})

test_that("the test finds a planted alpha, and matches popmean by name", {
  m$y[, "B"] <- m$y[, "B"] + 0.05
  result <- factor_adjusted_test(m$y, m$f, fdr = 0.001)
  expect_identical(names(which(result$rejected)), "B")
  expect_equal(result$adjusted_pvalue, p.adjust(result$pvalue, "BH"))
  expect_identical(rownames(as.data.frame(result)), colnames(m$y))
  expect_output(print(result), "1 of 5 columns")
  null <- c(E = 0, D = 0, C = 0, B = 0.05, A = 0)
  expect_false(any(factor_adjusted_test(m$y, m$f, popmean = null, fdr = 0.001)$rejected))
})

test_that("repairs are listed, and can be turned off", {
  markets <- unclass(diff(log(EuStockMarkets)))[, 1:4]
  joint <- cbind(markets[, 2:4], twin = markets[, 2], DAX = markets[, 1])
  fit <- factor_covariance(joint[, 1:4], joint[, 5])
  expect_identical(fit$repairs$column, c("SMI", "twin"))
  plain <- factor_covariance(joint[, 1:4], joint[, 5], tau = 0.1, repairs = FALSE)
  expect_identical(dim(plain$repairs), c(0L, 3L))
  parts <- schur_residual(huber_cov(joint), 1)
  expect_equal(plain$covariance, parts$low_rank + adaptive_threshold(parts$residual, 0.1))
})

test_that("the tests of covariances are htests, with or without pairs", {
  set.seed(1)
  z <- matrix(rnorm(600), 100)
  none <- correlation_test(z, fdr = 1e-6)
  expect_s3_class(none, "htest")
  expect_equal(nrow(none$pairs), 0)
  z[, 5] <- z[, 5] + 2 * z[, 2]
  expect_equal(unlist(correlation_test(z)$pairs[1, 1:2]), c(first = 2, second = 5))
  expect_output(print(equal_covariance_test(z[1:50, ], z[51:100, ])), "p-value")
})

test_that("a study takes R's designs, estimators and losses", {
  normal <- function() list(returns = matrix(rnorm(200), 50), covariance = diag(4))
  estimators <- list("a_b" = cov, twice = function(z) 2 * diag(4), broken = function(z) stop("no"))
  study <- function() compare_estimators(list(normal = normal), estimators, n_replications = 3, rng = 1,
                                         losses = list(trace = function(a, b) sum(diag(a - b))))
  expect_warning(errors <- study(), "3 fits failed")
  expect_equal(errors$error, suppressWarnings(study())$error)
  expect_equal(errors$error[errors$estimator == "twice" & errors$norm == "trace"], rep(4, 3))
  expect_equal(error_table(errors)$broken[1], "all 3 failed")
  expect_match(toLatex(error_table(errors))[3], "a\\_b", fixed = TRUE)
  expect_equal(subset(paired_comparison(errors, "twice"), norm == "max")$failures, c(0, 3))
  paper <- simulate_errors(c(12, 20), list(mine = cov, sample = "sample"), n_replications = 2, rng = 1)
  expect_equal(unique(error_ratios(paper)$p), c(12, 20))
})

test_that("every test has a p.value, and a time series counts as dated", {
  returns <- diff(log(EuStockMarkets))
  tests <- list(huber_mean_test(returns), factor_adjusted_test(returns, n_latent = 0), correlation_test(returns))
  for (test in tests) {
    expect_identical(test$p.value, test$pvalue)
    expect_true(test$dependence)
  }
  expect_length(tests[[1]]$p.value, 4)
  expect_false(variance_interval(returns, dependence = FALSE)$dependence)
  expect_warning(huber_mean_test(as.vector(Nile), 900), "dependence=TRUE")
})

test_that("groups may be a factor or a column's name", {
  by_name <- equal_covariance_test(iris, groups = "Species", rng = 1)
  expect_lt(by_name$p.value, 0.01)
  expect_identical(by_name$groups, levels(iris$Species))
  expect_identical(by_name$pairs, equal_covariance_test(iris[1:4], groups = iris$Species, rng = 1)$pairs)
  top <- by_name$pairs[1, ]
  expect_equal(top$in_setosa, cov(iris[1:50, top$first], iris[1:50, top$second]))
  expect_error(equal_covariance_test(iris[1:4], groups = 1:3), "first has 150")
})

test_that("logLik is the normal density of the fit's rows", {
  fit <- tuned_covariance(swiss)
  distances <- stats::mahalanobis(swiss, fit$center, fit$cov)
  densities <- -(distances + 6 * log(2 * pi) + log(det(fit$cov))) / 2
  expect_equal(as.numeric(logLik(fit)), sum(densities))
  expect_equal(as.numeric(logLik(fit, swiss[1:5, ])), sum(densities[1:5]))
  expect_equal(BIC(fit), -2 * sum(densities) + log(47) * attr(logLik(fit), "df"))
  expect_lte(attr(logLik(fit), "df"), 6 + 21)
})
