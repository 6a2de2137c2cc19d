test_that("outliers keep R's names, and print and plot", {
  girths <- trees
  rownames(girths) <- paste("tree", 1:31)
  girths["tree 4", "Height"] <- 7200
  girths["tree 9", "Girth"] <- NA
  found <- find_outliers(girths)
  expect_true(found$rows[["tree 4"]] && found$cells["tree 4", "Height"])
  expect_identical(is.na(found$residuals), is.na(girths))
  expect_equal(found$flagged_cells[1, 1:3], data.frame(row = "tree 4", column = "Height", value = 7200))
  expect_lt(abs(found$cleaned["tree 4", "Height"] - 72), 8)
  expect_lt(abs(found$fit$covariance["Height", "Height"] / var(trees$Height) - 1), 0.3)
  expect_output(print(found), "tree 4 +Height +7200")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_invisible(plot(found))
})

test_that("rows and columns with no names are counted from 1", {
  y <- unname(market()$y)
  y[3, 2] <- 5
  expect_equal(unlist(find_outliers(y)$flagged_cells[1, 1:2]), c(row = 3, column = 2))
  expect_warning(find_outliers(exp(50 * y[-3, ])), "transform=TRUE")
})
