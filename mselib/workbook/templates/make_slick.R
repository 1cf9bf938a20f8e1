# Turn the tables beside this script into study.slick, for the Slick app.
#     Rscript make_slick.R        or, in R:  source("make_slick.R", chdir = TRUE)

script <- sub("^--file=", "", grep("^--file=.*make_slick[.]R$", commandArgs(), value = TRUE))
folder <- if (length(script)) dirname(gsub("~+~", " ", script, fixed = TRUE)) else "."

read_numbers <- function(name) read.csv(file.path(folder, name), check.names = FALSE)

read_text <- function(name) {
  table <- read.csv(file.path(folder, name), colClasses = "character", na.strings = character(), encoding = "UTF-8")
  # The apostrophe is there only to keep a spreadsheet from running a name as a formula.
  table[] <- lapply(table, function(text) sub("^'( *[-=+@])", "\\1", text))
  table
}

about <- read_text("about.csv")
mps <- read_text("mps.csv")
oms <- read_text("oms.csv")
indicators <- read_text("indicators.csv")
presets <- read_text("presets.csv")

# Each row says where its values go. Several columns of values are the time axis.
as_array <- function(table, axes, columns, not_run = NA_real_) {
  place <- as.matrix(table[axes])
  size <- apply(place, 2, max)
  size[c("om", "mp")] <- c(nrow(oms), nrow(mps))
  values <- array(not_run, c(unname(size), length(columns)))
  for (k in seq_along(columns)) values[cbind(place, k)] <- as.numeric(table[[columns[k]]])
  if (columns[1] %in% c("value", "scaled")) dim(values) <- unname(size)
  values
}

# Slick draws the history of whichever MP is ticked first, so every MP has its OM's, run there or not.
with_history <- function(values, past) {
  for (om in seq_len(nrow(oms))) {
    run <- unique(summaries$mp[summaries$om == om])
    for (mp in setdiff(seq_len(nrow(mps)), run)) values[, om, mp, , past] <- values[, om, run[1], , past]
  }
  values
}

buttons <- function(axis) {
  rows <- presets[presets$axis == axis, ]
  if (nrow(rows)) split(as.integer(rows$position), factor(rows$name, unique(rows$name))) else list()
}

chart <- function(name, ...) {
  rows <- indicators[indicators$chart == name, ]
  list(Code = rows$label, Label = rows$label, Description = rows$description, ...)
}

through_time <- function(name, ...) {
  table <- read_numbers(paste0(name, ".csv"))
  years <- names(table)[-(1:4)]
  chart(name, Value = as_array(table, names(table)[1:4], years), Time = as.numeric(years), TimeLab = "Year", ...)
}

summaries <- read_numbers("summaries.csv")
medians <- as_array(summaries, c("om", "mp", "pi"), "value")
scaled <- as_array(summaries, c("om", "mp", "pi"), "scaled", not_run = 0)  # Spider stops at an NA
replicates <- as_array(read_numbers("boxplot.csv"), c("sim", "om", "mp", "pi"), "value")
parts <- list(
  MPs = list(
    Code = mps$label, Label = mps$label, Description = mps$description, Color = mps$color, Preset = buttons("mp")
  ),
  OMs = list(
    Factors = data.frame(Factor = "Scenario", Level = oms$label, Description = oms$description),
    Design = data.frame(Scenario = oms$label, row.names = oms$label),
    Preset = buttons("om")
  ),
  Boxplot = chart("statistics", Value = replicates, Preset = buttons("pi")),
  Quilt = chart("quilt", Value = medians, Preset = buttons("pi")),
  Spider = chart("spider", Value = scaled, Preset = buttons("pi")),
  Tradeoff = chart("quilt", Value = medians),
  Timeseries = through_time("timeseries", TimeNow = as.numeric(about$last_past_year))
)
parts$Timeseries$Value <- with_history(parts$Timeseries$Value, parts$Timeseries$Time <= parts$Timeseries$TimeNow)
if ("kobe" %in% indicators$chart) parts$Kobe <- through_time("kobe", Target = c(1, 1))

if (!requireNamespace("Slick", quietly = TRUE)) {
  stop('The tables were read, but Slick is not installed. Use install.packages("Slick").', call. = FALSE)
}
slick <- Slick::Slick()
slick@Title <- about$title
slick@Introduction <- about$introduction
for (name in names(parts)) {
  part <- getExportedValue("Slick", name)()
  for (field in names(parts[[name]])) methods::slot(part, field) <- parts[[name]][[field]]
  methods::slot(slick, name) <- part
}
print(Slick::Check(slick))
saveRDS(slick, file.path(folder, "study.slick"))
cat("Wrote", file.path(folder, "study.slick"), "\n")
