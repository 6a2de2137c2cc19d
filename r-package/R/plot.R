# A fit's two parts, drawn without a dense matrix.

plot.robcovstat_fit <- function(x, which = 1:2, ...) {
  entries <- x$residual_entries
  on_diagonal <- entries$row == entries$column
  own <- numeric(length(x$location))
  own[entries$row[on_diagonal]] <- entries$value[on_diagonal]
  draw_panels(which, list(
    function() plot_shares(x, own, list(...)),
    function() plot_residuals(x, own, list(...))
  ))
  invisible(x)
}

draw_panels <- function(which, panels) {
  if (!length(which) || !all(which %in% 1:2)) fail("which must be 1, 2 or both.")
  if (length(which) > 1) {
    before <- graphics::par(mfrow = c(1, length(which)))
    on.exit(graphics::par(before))
  }
  for (panel in panels[which]) panel()
}

# With more assets than this, their names would overlap.
most_named <- 30

name_size <- function(p) min(0.8, 15 / p)

plot_shares <- function(fit, own, settings) {
  common <- rowSums((fit$loadings %*% fit$factor_cov) * fit$loadings)
  share <- sort(100 * common / (common + own), decreasing = TRUE)
  few <- length(share) <= most_named
  do.call(graphics::barplot, utils::modifyList(list(
    height = share, ylim = c(0, 100), col = "steelblue", border = NA, space = if (few) 0.2 else 0,
    axisnames = few, las = 2, cex.names = name_size(length(share)), main = "Explained by the factors",
    xlab = if (!few) "Columns, sorted", ylab = "% of variance"
  ), settings))
}

plot_residuals <- function(fit, own, settings) {
  p <- length(own)
  entries <- fit$residual_entries
  i <- c(entries$row, entries$column)
  j <- c(entries$column, entries$row)
  correlation <- pmax(-1, pmin(1, rep(entries$value, 2) / sqrt(own[i] * own[j])))
  named <- p <= most_named && !is.null(names(fit$location))
  do.call(graphics::plot, utils::modifyList(list(
    x = NA, xlim = c(0.5, p + 0.5), ylim = c(p + 0.5, 0.5), xaxs = "i", yaxs = "i", axes = !named,
    frame.plot = TRUE, main = "Residual correlations", xlab = "", ylab = ""
  ), settings))
  for (side in if (named) 1:2) {
    graphics::axis(side, seq_len(p), names(fit$location), las = 2, cex.axis = name_size(p), gap.axis = 0, tick = FALSE)
  }
  largest <- max(0, abs(correlation[i != j]))
  key <- if (largest > 0) sprintf("blue is negative, red positive; darkest %.2f", largest) else "none is kept"
  graphics::mtext(key, line = 0.2, cex = 0.8)
  shade <- grDevices::hcl.colors(201, "Blue-Red 3")[101 + round(100 * correlation * (i != j) / max(largest, 1e-12))]
  shade[i == j] <- "grey70"
  # A border keeps a cell visible when it is smaller than a pixel.
  graphics::rect(i - 0.5, j - 0.5, i + 0.5, j + 0.5, col = shade, border = shade)
}
