# Writes the files beside it. Run it in this folder, with xts, zoo, tibble, hms, data.table,
# timeSeries, chron, bit64 and haven installed.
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

# Other packages' classes. tsibble's are built as it builds them: from each period's first day.
first_days <- function(text, class, ...) structure(as.double(as.Date(text)), ..., class = c(class, "vctrs_vctr"))
led_by <- function(...) list2DF(c(list(...), frame[-1]))
clock <- c("09:30:00", "09:35:00", "09:40:00")
today <- days[c(1, 1, 1)]
in_new_york <- timeDate::timeDate(paste(today, clock), zone = "NewYork", FinCenter = "NewYork")
classes <- list(
  days_IDate = data.table::as.data.table(led_by(when = data.table::as.IDate(days))),
  days_chron = led_by(when = chron::chron(c(29, 30, 31), origin. = c(month = 1, day = 1, year = 2024))),
  days_timeSeries = timeSeries::timeSeries(values, format(days)),
  days_zoo_of_timeDate = zoo(values, timeDate::timeDate(format(days))),
  minutes_hms = cbind(led_by(when = today), at = hms::as_hms(clock)),
  minutes_ITime = led_by(when = data.table::as.IDate(today), at = data.table::as.ITime(clock)),
  minutes_difftime = led_by(when = today, at = as.difftime(c(570, 575, 580), units = "mins")),
  minutes_times = led_by(when = today, at = chron::times(clock)),
  minutes_chron = led_by(when = chron::chron(rep("01/30/24", 3), clock)),
  zoned_POSIXlt = led_by(when = as.POSIXlt(paste(today, clock), "America/New_York")),
  zoned_timeDate = led_by(when = in_new_york),
  zoned_timeSeries = timeSeries::timeSeries(values, in_new_york),
  weeks_yearweek = led_by(when = first_days(c("2024-01-01", "2024-01-08", "2024-01-15"), "yearweek", week_start = 1)),
  months_yearmonth = led_by(when = first_days(c("2023-12-01", "2024-01-01", "2024-02-01"), "yearmonth")),
  quarters_yearquarter = led_by(when = first_days(c("2023-10-01", "2024-01-01", "2024-04-01"), "yearquarter")),
  other_difftime = led_by(when = days, odd = days - days[1] + 5),
  other_unknown = led_by(when = days, odd = structure(c(0.1, 0.2, 0.3), class = "angle")),
  other_integer64 = led_by(when = days, odd = bit64::as.integer64(c(-7, NA, 2^40))),
  other_labelled = led_by(when = days, odd = haven::labelled(c(1, 2, 1), c(up = 1, down = 2)))
)
dir.create("classes", FALSE)
for (name in names(classes)) saveRDS(classes[[name]], paste0("classes/", name, ".rds"))
