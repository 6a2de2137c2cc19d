m <- market()

test_that("Huber's mean runs from the median to the mean", {
  expect_equal(huber_mean(c(1, 2, 3, 4, 1000), alpha = 2), 3)
  expect_equal(huber_mean(m$y, Inf), colMeans(m$y))
  expect_equal(huber_mean(m$y, rep(0, 5)), apply(m$y, 2, median))
})

test_that("Kendall's correlation is the sine of R's", {
  expect_equal(kendall_corr(m$y), sin(pi / 2 * cor(m$y, method = "kendall")))
})

test_that("the Schur complement is the covariance of lm's residuals", {
  parts <- schur_residual(cov(cbind(m$y, m$f)), 1)
  expect_equal(parts$residual, cov(residuals(lm(m$y ~ m$f))))
  expect_identical(dimnames(parts$loadings), list(colnames(m$y), "market"))
})

test_that("thresholds and projections have their closed forms", {
  a <- matrix(c(1, 0.5, 0.1, 0.5, 1, 0, 0.1, 0, 1), 3)
  expect_equal(adaptive_threshold(a, 0.2), matrix(c(1, 0.3, 0, 0.3, 1, 0, 0, 0, 1), 3))
  expect_equal(adaptive_threshold(a, 1, "hard", scale = matrix(0.2, 3, 3)), a * (a > 0.2))
  expect_equal(nearest_psd(matrix(c(1, 2, 2, 1), 2)), matrix(1.5, 2, 2), tolerance = 1e-3)
})

test_that("the stages compose to the estimator", {
  parts <- schur_residual(huber_cov(cbind(m$y, m$f)), 1)
  by_hand <- parts$low_rank + adaptive_threshold(parts$residual, 0.1)
  expect_equal(as.matrix(factor_covariance(m$y, m$f, tau = 0.1)), by_hand, tolerance = 1e-12)
})
