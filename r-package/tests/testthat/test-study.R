questionnaire <- function(n = 2000) {
  set.seed(1)
  traits <- matrix(rnorm(2 * n), n)
  items <- traits[, rep(1:2, c(4, 3))] + matrix(rnorm(7 * n), n)
  stats::setNames(as.data.frame(items), paste0("q", 1:7))
}

test_that("a factor analysis is factanal's, and prints, scores and plots", {
  items <- questionnaire()
  found <- factor_analysis(items, rotation = "varimax")
  # With two factors, R's own tolerance stops varimax short of its optimum.
  expected <- factanal(items, 2, scores = "regression", control = list(rotate = list(eps = 1e-14)))
  expect_lt(max(abs(unclass(found$loadings) - unclass(expected$loadings))), 0.01)
  expect_lt(max(abs(scores(found, items[7:1]) - expected$scores)), 0.05)
  expect_identical(names(found$uniquenesses), names(items))
  expect_identical(dimnames(predict(found, replace(items[3:4, ], 1, NA))), list(c("3", "4"), c("F1", "F2")))
  expect_output(print(summary(found, cutoff = 0.3)), "q1 0[.]\\d\\d {6,}0[.]")
  expect_equal(factor_analysis(tuned_covariance(items))$n_factors, 2)
  expect_equal(dim(scores(factor_analysis(unname(as.matrix(items)), 1), items)), c(2000, 1))
  expect_error(factor_analysis(items, 4), "at most 3")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_invisible(plot(found))
})

test_that("ordered factors count as their codes, with a message", {
  answers <- as.data.frame(lapply(questionnaire(300), cut, c(-Inf, -1, 0, 1, Inf), ordered_result = TRUE))
  codes <- as.data.frame(lapply(answers, as.integer))
  for (call in list(correlation_intervals, function(x) factor_analysis(x, 2)$loadings, function(x) tuned_covariance(x)$cov)) {
    expect_message(found <- call(answers), "'q1', 'q2'.* count as their codes")
    expect_equal(found, call(codes))
  }
  answers[1, "q1"] <- NA
  filled <- suppressMessages(impute(tuned_covariance(codes), answers))
  expect_true(is.ordered(filled$q1) && !anyNA(filled$q1))
  expect_error(factor_analysis(iris), "not numbers: 'Species'")
})

test_that("the table of correlations has R's names", {
  found <- correlation_intervals(attitude)
  expect_equal(found[1, 1:3], data.frame(first = "rating", second = "complaints", correlation = cor(attitude)[1, 2]))
  expect_equal(found$adjusted_pvalue, p.adjust(found$pvalue, "BH"))
})

test_that("groups may be a column or a vector, and their centres are kept", {
  fit <- tuned_covariance(iris, groups = "Species")
  expect_equal(fit$cov, tuned_covariance(iris[1:4], groups = iris$Species)$cov)
  expect_equal(fit$group_centres, rowsum(as.matrix(iris[1:4]), iris$Species) / 50, tolerance = 0.01)
  own <- as.matrix(iris[1:4]) - fit$group_centres[iris$Species, ]
  expect_equal(mahalanobis(fit, iris, groups = "Species"), stats::mahalanobis(own, FALSE, fit$cov), ignore_attr = TRUE)
  densities <- sapply(levels(iris$Species), function(g) log_likelihood(fit, iris[1:4], g))
  expect_gt(mean(max.col(densities) == as.integer(iris$Species)), 0.96)
  gaps <- replace(iris, cbind(1, 3), NA)
  expect_lt(abs(impute(fit, gaps, groups = "Species")[1, 3] - 1.5), 0.3)
  expect_error(logLik(fit), "log_likelihood")
})

test_that("row weights are cov.wt's", {
  items <- questionnaire()
  items$weight <- exp(items$q1 / 2)
  expected <- cov.wt(items[1:7], items$weight)
  fit <- tuned_covariance(items, row_weights = "weight")
  expect_lt(max(abs(fit$cov - expected$cov)), 0.15)
  expect_lt(max(abs(fit$center - expected$center)), 0.02)
  expect_error(tuned_covariance(items[1:7], row_weights = 1:3), "has 3 rows")
  expect_error(tuned_covariance(items[1:7], row_weights = replace(items$weight, 5, -1)), "negative in rows 5")
})
