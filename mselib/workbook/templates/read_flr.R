# Read the tables beside this script:  source("read_flr.R", chdir = TRUE)
#     performance              the performance table, as mse and mseviz use it
#     runs                     each om and mp, and its file
#     read_quants(om, mp)      their FLQuants; this needs FLCore
# `performance` holds every scenario, and a summary by mp pools them. Choose one first:
#     subset(performance, om == runs$om[1])

flr_folder <- normalizePath(".")

read_flr_table <- function(name, numbers = character()) {
  table <- read.csv(file.path(flr_folder, name), colClasses = "character", na.strings = character(), encoding = "UTF-8")
  # The apostrophe is there only to keep a spreadsheet from running a name as a formula.
  table[] <- lapply(table, function(text) sub("^'( *[-=+@])", "\\1", text))
  table[numbers] <- lapply(table[numbers], as.numeric)
  table
}

runs <- read_flr_table("runs.csv")
performance <- read_flr_table("performance.csv", c("year", "iter", "data"))
if (requireNamespace("data.table", quietly = TRUE)) performance <- data.table::as.data.table(performance)

# One long table for each quantity, with the columns that as.FLQuant reads.
read_quant_tables <- function(om = runs$om[1], mp = runs$mp[1]) {
  file <- runs$file[runs$om == om & runs$mp == mp]
  if (length(file) != 1) stop("There is no such run: see `runs`.", call. = FALSE)
  table <- read_flr_table(file, c("year", "iter", "data"))
  split(table[names(table) != "qname"], factor(table$qname, unique(table$qname)))
}

read_quants <- function(om = runs$om[1], mp = runs$mp[1]) {
  tables <- read_quant_tables(om, mp)
  units <- read_flr_table("units.csv")
  quants <- lapply(names(tables), function(name) {
    FLCore::as.FLQuant(cbind(tables[[name]], units = units$units[units$qname == name]))
  })
  FLCore::FLQuants(stats::setNames(quants, names(tables)))
}
