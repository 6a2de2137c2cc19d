# Writes the files beside it. Run it in this folder, with xts, zoo and tibble installed.
library(xts)
values <- cbind(A = c(0.01, NA, -0.03), "Soci\u00e9t\u00e9" = c(0.02, 0.005, -0.01))
colnames(values)[2] <- "Soci\u00e9t\u00e9"
days <- as.Date(c("2024-01-30", "2024-01-31", "2024-02-01"))
frame <- data.frame(date = days, values)
names(frame)[3] <- colnames(values)[2]
named <- `rownames<-`(values, format(days))
hours <- as.POSIXct("2024-03-10 00:30", tz = "America/New_York") + 3600 * 0:2
months <- as.yearmon(2023 + 11:13 / 12)
quarters <- as.yearqtr(2023 + 3:5 / 4)
long <- data.frame(date = days, ticker = rep(colnames(values), each = 3), ret = c(values))

objects <- list(
  daily_frame = frame, daily_tibble = tibble::as_tibble(frame), daily_matrix = named,
  daily_row_names = as.data.frame(named), daily_xts = xts(values, days),
  daily_zoo = zoo(values, days), daily_long = long,
  daily_factor = transform(long, ticker = factor(ticker, rev(colnames(values)))),
  daily_latin1 = `colnames<-`(named, iconv(colnames(values), "UTF-8", "latin1")),
  hourly_xts = xts(values, hours), hourly_zoo = zoo(values, hours),
  monthly_xts = xts(values, months), monthly_zoo = zoo(values, months),
  monthly_ts = ts(values, start = c(2023, 12), frequency = 12),
  quarterly_xts = xts(values, quarters), quarterly_zoo = zoo(values, quarters),
  quarterly_ts = ts(values, start = c(2023, 4), frequency = 4),
  undated = unname(values), model = structure(list(1), class = "lm"), sequence = 1:2e9,
  nulls = vector("list", 1e5)
)
for (name in names(objects)) saveRDS(objects[[name]], paste0(name, ".rds"))
for (how in c("bzip2", "xz")) saveRDS(frame, paste0("daily_", how, ".rds"), compress = how)
saveRDS(frame, "daily_version2.rds", version = 2, compress = FALSE)
saveRDS(frame, "daily_ascii.rds", ascii = TRUE)
note <- "not a table"
doubled <- 2 * named
save(note, frame, doubled, file = "two_tables.rda")
