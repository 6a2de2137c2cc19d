# Factor analysis.

factor_analysis <- function(data, n_factors = "auto", rotation = "oblimin", ...) {
  packed <- if (is_fit(data)) pack_fit(data) else pack_observations(data, "data")
  parts <- call_python("factor_analysis", list(data = packed), list(n_factors = n_factors, rotation = rotation, ...))
  parts$heywood <- as.character(parts$heywood)
  # As in factanal, so that loadings() prints them and other packages take them.
  class(parts$loadings) <- "loadings"
  structure(parts, class = "robcovstat_factors")
}

summary.robcovstat_factors <- function(object, cutoff = 0, ...) {
  as_summary(call_method(object, "robcovstat_factors", "summary", list(cutoff = cutoff)))
}

print.robcovstat_factors <- function(x, ...) {
  print(as_summary(x$text))
  invisible(x)
}

predict.robcovstat_factors <- function(object, newdata, ...) {
  if (missing(newdata)) fail("A factor analysis does not keep its rows. Pass them as newdata.")
  table <- read_rows(object$uniquenesses, newdata)
  found <- call_python("scores", list(self = list(kind = "pickle", bytes = object$pickle), rows = pack_rows(table)))
  `dimnames<-`(found, list(c(table$rows, table$numbering), colnames(object$loadings)))
}

as.data.frame.robcovstat_factors <- function(x, ...) {
  table <- data.frame(unclass(x$loadings), communality = x$communalities, uniqueness = x$uniquenesses)
  sizes <- cbind(abs(unclass(x$loadings)), 0)
  table[order(max.col(sizes, "first"), -apply(sizes, 1, max)), ]
}

plot.robcovstat_factors <- function(x, ...) {
  if (!x$n_factors) fail("This analysis has no factor, and so no loadings to draw.")
  sorted <- as.matrix(as.data.frame(x)[seq_len(x$n_factors)], rownames.force = TRUE)
  # Of many columns, each factor's first.
  main <- max.col(abs(sorted), "first")
  shown <- sorted[sort(utils::head(order(seq_along(main) - match(main, main)), most_named)), , drop = FALSE]
  size <- name_size(nrow(shown))
  width <- max(graphics::strwidth(rownames(shown), "inches", cex = size))
  before <- graphics::par(mai = replace(graphics::par("mai"), 2, min(width, 2) + 0.3))
  on.exit(graphics::par(before))
  do.call(graphics::plot, utils::modifyList(list(
    x = NA, xlim = c(0.5, ncol(shown) + 0.5), ylim = c(nrow(shown) + 0.5, 0.5), xaxs = "i", yaxs = "i", axes = FALSE,
    main = sprintf("Loadings (%s)", sub("none", "unrotated", x$rotation)), xlab = "", ylab = ""
  ), list(...)))
  i <- row(shown)
  j <- col(shown)
  shade <- grDevices::hcl.colors(201, "Blue-Red 3")[101 + round(100 * pmax(-1, pmin(1, shown)))]
  graphics::rect(j - 0.5, i - 0.5, j + 0.5, i + 0.5, col = shade, border = NA)
  graphics::text(j, i, ifelse(abs(shown) < 0.3, "", sprintf("%.2f", shown)), cex = size, col = ifelse(abs(shown) > 0.6, "white", "black"))
  graphics::axis(1, seq_len(ncol(shown)), colnames(shown), tick = FALSE)
  graphics::axis(2, seq_len(nrow(shown)), rownames(shown), las = 2, cex.axis = size, gap.axis = -1, tick = FALSE)
  graphics::box()
  invisible(x)
}
