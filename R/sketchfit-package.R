#' @section Options:
#' * `sketchfit.method`: the default `method` of [sketch_lm()] and [sketch_ridge()].
#'   [`"auto"`][auto_method] sketches only where that pays; `"sparse_sign"` is the usual default.
#' * `sketchfit.threads`: a whole number. By default OpenMP's choice, and at most 2 under
#'   `R CMD check`. A forked child always uses one.
#' * `sketchfit.kernels`: `"portable"`, `"avx2"` or `"avx512"`. By default the best that the
#'   processor has.
#' * `sketchfit.products`: what computes large matrix products, the package's `"own"` kernels or
#'   R's `"blas"`. The default, `"auto"`, uses the kernels. If the BLAS's path names a tuned one,
#'   such as OpenBLAS, MKL or Accelerate, it uses them only where they are faster.
#' * `sketchfit.max_memory`: the bytes of workspace that one call may use, by default 8 GiB.
#' * `sketchfit.progress`: whether a call that runs for seconds shows a progress bar; by default
#'   only in an interactive session.
#' * `sketchfit.worker_threads`: the threads of each worker that reads [chunks()], by default 1.
#'
#' @section Conditions:
#' Errors have the classes `sketchfit_error` and `sketchfit_error_<cause>`; warnings have
#' `sketchfit_warning` and `sketchfit_warning_<cause>`. Common causes are `argument`, `type`,
#' `length`, `size`, `non_finite`, `memory` and `convergence`. Messages have `sketchfit_message` and
#' `sketchfit_message_<cause>`.
#'
#' @useDynLib sketchfit, .registration = TRUE
#' @import stats
#' @keywords internal
"_PACKAGE"
