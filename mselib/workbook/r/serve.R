# Runs users' rules for mselib. Each line on standard input announces a request in the folder that is named
# on the command line. The form of the bytes is that of wire.py.
local({
  folder <- commandArgs(trailingOnly = TRUE)[1]
  files <- list()  # an environment for each file that has been run

  read_count <- function(from, n = 1) readBin(from, "integer", n, size = 4, endian = "little")
  read_text <- function(from) `Encoding<-`(rawToChar(readBin(from, "raw", read_count(from))), "UTF-8")
  read_value <- function(from) {
    kind <- read_count(from)
    if (kind == 0) return(NULL)
    count <- read_count(from)
    if (kind == 2) return(vapply(seq_len(count), function(i) read_text(from), ""))
    if (kind == 3) {
      items <- list()
      for (i in seq_len(count)) {
        name <- read_text(from)
        items[name] <- list(read_value(from))
      }
      return(items)
    }
    shape <- read_count(from, count)
    values <- readBin(from, "double", prod(shape), size = 8, endian = "little")
    values[is.nan(values)] <- NA
    labels <- read_value(from)
    if (kind == 4) values <- as.logical(values)
    if (count > 1) array(values, shape, labels) else values
  }

  write_counts <- function(to, ...) writeBin(as.integer(c(...)), to, size = 4, endian = "little")
  write_text <- function(to, text) {
    bytes <- charToRaw(enc2utf8(text))
    write_counts(to, length(bytes))
    writeBin(bytes, to)
  }
  write_value <- function(to, value) {
    if (is.null(value)) {
      write_counts(to, 0)
    } else if (is.character(value)) {
      write_counts(to, 2, length(value))
      for (text in value) write_text(to, text)
    } else if (is.list(value)) {
      if (length(value) && (is.null(names(value)) || !all(nzchar(names(value))))) {
        stop("every item of a list that it returns needs a name")
      }
      write_counts(to, 3, length(value))
      for (i in seq_along(value)) {
        write_text(to, names(value)[i])
        write_value(to, value[[i]])
      }
    } else if (is.numeric(value) || is.logical(value)) {
      shape <- if (is.null(dim(value))) length(value) else dim(value)
      write_counts(to, if (is.logical(value)) 4 else if (is.integer(value)) 5 else 1, length(shape), shape)
      writeBin(as.double(value), to, size = 8, endian = "little")
    } else {
      stop("it returned a ", class(value)[1], ", where numbers were expected")
    }
  }

  # A default that is no plain constant is left for R to work out.
  defaults_of <- function(rule) {
    settings <- formals(rule)[-1]
    settings <- settings[names(settings) != "..."]
    is_needed <- vapply(settings, function(x) is.name(x) && !nzchar(as.character(x)), NA)
    constant <- function(x) tryCatch(Filter(is.atomic, list(eval(x, baseenv())))[[1]], error = function(e) NULL)
    list(needed = as.character(names(settings)[is_needed]), defaults = lapply(settings[!is_needed], constant))
  }

  answer <- function(request) {
    setwd(dirname(request$file))
    if (is.null(files[[request$file]])) {
      own <- new.env(parent = globalenv())
      # So that what a file sources stays with it, and cannot replace another study's functions.
      own$source <- function(file, local = FALSE, ...) {
        base::source(file, local = if (isFALSE(local)) own else if (isTRUE(local)) parent.frame() else local, ...)
      }
      eval(parse(basename(request$file), encoding = "UTF-8", keep.source = FALSE), own)
      files[[request$file]] <<- own
    }
    own <- files[[request$file]]
    functions <- setdiff(Filter(function(name) is.function(own[[name]]), ls(own)), "source")
    if (!request$name %in% functions) return(list(functions = as.character(functions)))
    rule <- own[[request$name]]
    if (is.null(request$data)) return(defaults_of(rule))
    data <- request$data
    list(advice = eval(as.call(c(quote(rule), quote(data), request$settings))))
  }

  reply <- function(value) {
    force(value)
    to <- file(file.path(folder, "reply"), "wb")
    on.exit(close(to))
    write_value(to, value)
  }

  signals <- file("stdin", "r")
  while (length(done <- readLines(signals, 1))) {
    from <- file(file.path(folder, "request"), "rb")
    request <- read_value(from)
    close(from)
    said <- character()
    keep <- function(w) {
      said <<- union(said, conditionMessage(w))
      invokeRestart("muffleWarning")
    }
    tryCatch(
      reply(c(withCallingHandlers(answer(request), warning = keep), list(warnings = said))),
      error = function(e) reply(list(error = conditionMessage(e), warnings = said))
    )
    while (sink.number()) sink()
    cat(done, "\n", sep = "")
    flush(stdout())
  }
})
