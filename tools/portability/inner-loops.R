# Judges the product kernels in a disassembly for ARM, which it reads from its input. The loop over
# the inner dimension must hold a fused multiply-add for each of the tile's 24 registers, load only
# whole registers of the factors, and neither store nor touch the stack.
listing <- readLines("stdin")
function_of_line <- cumsum(grepl("^[0-9a-f]+ <.*>:$", listing))

# The loops of a function, each as its instructions from a label to the branch back to it.
loops_of <- function(name) {
  lines <- listing[function_of_line == function_of_line[endsWith(listing, paste0("<", name, ">:"))]]
  lines <- grep("^ *[0-9a-f]+:\t", lines, value = TRUE)
  address <- sub("^ *([0-9a-f]+):.*", "\\1", lines)
  code <- sub("^[^\t]*\t", "", lines)
  start <- match(sub(".*\\s([0-9a-f]+) <.*", "\\1", code), address)
  lapply(which(start < seq_along(code)), function(end) code[start[end]:end])
}

# Stores, unfused arithmetic, copies, calls, loads of single values, and any use of the stack.
wasteful <- "^(st|fmul|fadd|dup|mov\\s+v|bl\\s|ld\\w+\\s+[ds][0-9])|\\bsp\\b"

for (name in c("multiply_double", "multiply_single")) {
  loops <- Filter(function(loop) sum(startsWith(loop, "fmla")) >= 24, loops_of(name))
  if (length(loops) == 0) stop(name, " has no loop of 24 fused multiply-adds.", call. = FALSE)
  loop <- loops[[which.min(lengths(loops))]]
  waste <- grep(wasteful, loop, value = TRUE)
  if (length(waste) > 0) stop(name, " wastes time on:\n", paste0(waste, "\n"), call. = FALSE)
  cat(sprintf(
    "%s: %d fused multiply-adds and %d loads in %d instructions\n",
    name, sum(startsWith(loop, "fmla")), sum(startsWith(loop, "ld")), length(loop)
  ))
}
