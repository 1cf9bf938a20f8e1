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

# Each row says where its values go. Several columns of values are the time axis.
as_array <- function(table, axes, columns) {
  place <- as.matrix(table[axes])
  size <- apply(place, 2, max)
  size[c("om", "mp")] <- c(nrow(oms), nrow(mps))
  values <- array(NA_real_, c(unname(size), length(columns)))
  for (k in seq_along(columns)) values[cbind(place, k)] <- as.numeric(table[[columns[k]]])
  if (length(columns) == 1) dim(values) <- unname(size)
  values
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
parts <- list(
  MPs = list(Code = mps$label, Label = mps$label, Description = mps$description, Color = mps$color),
  OMs = list(
    Factors = data.frame(Factor = "Scenario", Level = oms$label, Description = oms$description),
    Design = data.frame(Scenario = oms$label, row.names = oms$label)
  ),
  Boxplot = chart("statistics", Value = as_array(read_numbers("boxplot.csv"), c("sim", "om", "mp", "pi"), "value")),
  Quilt = chart("statistics", Value = medians),
  Spider = chart("statistics", Value = as_array(summaries, c("om", "mp", "pi"), "scaled")),
  Tradeoff = chart("statistics", Value = medians),
  Timeseries = through_time("timeseries", TimeNow = as.numeric(about$last_past_year))
)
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
