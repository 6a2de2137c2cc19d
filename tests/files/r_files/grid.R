# Writes tables of many kinds to the working folder, each beside a text of how R shows it.
suppressMessages(library(xts))
values <- matrix(seq(-0.02, 0.02, length.out = 24)[c(t(matrix(1:24, 6)))], 12, dimnames = list(NULL, c("A", "B")))
days <- as.Date("2021-03-08") + 0:11
tables <- list()
add <- function(name, table, shown) tables[[name]] <<- list(table, shown)
minutes <- "%Y-%m-%d %H:%M"
zones <- c("UTC", "America/New_York", "Asia/Tokyo", "UTC+08:00", "UTC-05:30", "GMT+3", "Etc/GMT-9", "EST5EDT", "JST-9")
for (zone in zones) for (hour in c(0, 16, 23)) {
  name <- paste(make.names(zone), hour)
  stamps <- as.POSIXct(sprintf("%s %02d:00", days, hour), tz = zone)
  add(paste("xts", name), xts(values, stamps), format(stamps, "%Y-%m-%d"))
  add(paste("frame", name), data.frame(time = stamps, values), format(stamps, "%Y-%m-%d"))
  fine <- stamps[1] + 300 * 0:11
  add(paste("zoo minutes", name), zoo(values, fine), format(fine, minutes))
  listed <- data.frame(values); listed$time <- as.POSIXlt(fine)
  add(paste("POSIXlt minutes", name), listed, format(fine, minutes))
  dated <- xts(values, stamps); attr(attr(dated, "index"), "tclass") <- "Date"
  add(paste("Date", name), dated, format(index(dated)))
}
ends <- function(x) format(zoo::as.Date(x, frac = 1))
for (kind in c("xts", "zoo")) {
  add(paste(kind, "yearmon"), get(kind)(values, as.yearmon(2020 + 0:11 / 12)), ends(as.yearmon(2020 + 0:11 / 12)))
  add(paste(kind, "yearqtr"), get(kind)(values, as.yearqtr(2020 + 0:11 / 4)), ends(as.yearqtr(2020 + 0:11 / 4)))
}
add("ts", ts(values, 2020, frequency = 4), ends(as.yearqtr(2020 + 0:11 / 4)))
add("text rows", data.frame(values, row.names = format(days)), format(days))
add("matrix rows", `rownames<-`(values, format(days, "%Y%m%d")), format(days))
add("integer rows", data.frame(values, row.names = as.integer(format(days, "%Y%m%d"))), format(days))
add("month rows", data.frame(values, row.names = 202001:202012), ends(as.yearmon(2020 + 0:11 / 12)))
add("year rows", data.frame(values, row.names = 2001:2012), paste0(2001:2012, "-12-31"))
add("subset rows", data.frame(date = days, values, row.names = 2001:2012), format(days))
named <- function(names) `names<-`(data.frame(days, values), c("date", names))
add("UTF-8", named(c("\u0421\u0431\u0435\u0440", "\u682a")), format(days))
add("latin1", named(iconv(c("Nestl\u00e9", "M\u00fcller"), "UTF-8", "latin1")), format(days))
add("integer names", xts(`colnames<-`(values, as.character(c(100000L, 100001L))), days), format(days))
add("double names", xts(`colnames<-`(values, as.character(c(1e5, 100001))), days), format(days))
for (name in names(tables)) {
  table <- tables[[name]][[1]]
  for (version in 2:3) for (ascii in c(FALSE, TRUE)) {
    saveRDS(table, sprintf("%s %d %s.rds", name, version, ascii), ascii = ascii, version = version)
  }
  columns <- enc2utf8(setdiff(colnames(table), c("date", "time")))
  writeLines(c(columns, tables[[name]][[2]]), paste0(name, ".txt"), useBytes = TRUE)
}
