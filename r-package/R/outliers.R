# Outlying rows and cells.

find_outliers <- function(data, level = 0.99, cutoff = 3, transform = FALSE, ...) {
  options <- list(level = level, cutoff = cutoff, transform = transform, ...)
  parts <- call_python("find_outliers", list(data = pack_observations(data, "data")), options)
  parts$notes <- as.character(parts$notes)
  structure(parts, class = "robcovstat_outliers")
}

summary.robcovstat_outliers <- function(object, ...) as_summary(object$text)

print.robcovstat_outliers <- function(x, ...) {
  print(summary(x))
  invisible(x)
}

plot.robcovstat_outliers <- function(x, which = 1:2, ...) {
  draw_panels(which, list(
    function() plot_cells(x, list(...)),
    function() plot_distances(x, list(...))
  ))
  invisible(x)
}

plot_cells <- function(found, settings) {
  shape <- dim(found$cells)
  names <- lapply(1:2, function(k) if (is.null(dimnames(found$cells)[[k]])) seq_len(shape[k]) else dimnames(found$cells)[[k]])
  named <- list(clear_of_each_other(found$distances), clear_of_each_other(colSums(found$cells)))
  widths <- vapply(2:1, function(k) max(graphics::strwidth(names[[k]][named[[k]]], "inches", cex = 0.6)), 0)
  before <- graphics::par(mai = c(pmin(widths, 1.2) + 0.3, graphics::par("mai")[3:4]))
  on.exit(graphics::par(before))
  do.call(graphics::plot, utils::modifyList(list(
    x = NA, xlim = c(0.5, shape[2] + 0.5), ylim = c(shape[1] + 0.5, 0.5), xaxs = "i", yaxs = "i", axes = FALSE,
    frame.plot = TRUE, main = "Flagged cells", xlab = "", ylab = ""
  ), settings))
  for (k in 1:2) graphics::axis(3 - k, named[[k]], names[[k]][named[[k]]], las = 2, cex.axis = 0.6, gap.axis = -1)
  graphics::mtext("blue is too low, red too high, grey not judged", line = 0.2, cex = 0.8)
  # A border keeps a cell visible when it is smaller than a pixel.
  draw <- function(cells, shade, border) {
    i <- (cells - 1) %% shape[1] + 1
    j <- (cells - 1) %/% shape[1] + 1
    if (length(cells)) graphics::rect(j - 0.5, i - 0.5, j + 0.5, i + 0.5, col = shade, border = border)
  }
  draw(which(is.na(found$residuals)), "grey85", NA)
  cells <- which(found$cells)
  cells <- cells[order(abs(found$residuals[cells]))]
  z <- found$residuals[cells]
  depth <- pmin(1, (1 + log2(pmax(abs(z) / found$cutoff, 1))) / 4)
  shade <- grDevices::hcl.colors(201, "Blue-Red 3")[101 + round(100 * sign(z) * depth)]
  draw(cells, shade, shade)
}

# The places that get a name: the largest sizes first, and none too near another.
clear_of_each_other <- function(sizes) {
  places <- integer()
  for (place in order(-sizes)) if (all(abs(place - places) >= length(sizes) / most_named)) places <- c(places, place)
  sort(places)
}

plot_distances <- function(found, settings) {
  distances <- found$distances
  is_long_tailed <- max(distances, na.rm = TRUE) > 20 * stats::median(distances, na.rm = TRUE)
  do.call(graphics::plot, utils::modifyList(list(
    x = unname(distances), pch = 20, col = ifelse(found$rows, "firebrick", "steelblue"), log = if (is_long_tailed) "y" else "",
    main = "Rows, the flagged ones red", xlab = "Row", ylab = "Robust distance"
  ), settings))
  worst <- utils::head(order(-distances * found$rows), min(8, sum(found$rows)))
  names <- if (is.null(names(distances))) worst else names(distances)[worst]
  if (length(worst)) graphics::text(worst, distances[worst], names, pos = ifelse(worst > length(distances) / 2, 2, 4), cex = 0.7)
}
