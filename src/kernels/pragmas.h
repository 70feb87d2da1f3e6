/* Loop annotations that vanish where the compiler lacks them. */
#ifndef SKETCHFIT_PRAGMAS_H
#define SKETCHFIT_PRAGMAS_H

#define PRAGMA(...) _Pragma(#__VA_ARGS__)

#ifdef _OPENMP
#define SIMD PRAGMA(omp simd)
#define SIMD_SUM(...) PRAGMA(omp simd reduction(+ : __VA_ARGS__))
/* Iterations must be independent, so that the schedule cannot change a result. */
#define PARALLEL(threads) PRAGMA(omp parallel for schedule(dynamic) num_threads(threads))
#else
#define PARALLEL(threads) (void)(threads);
#define SIMD
#ifdef __clang__
/* This lets clang reorder the sum, without which it would add one value at a time. */
#define SIMD_SUM(...) PRAGMA(clang loop vectorize(assume_safety))
#else
#define SIMD_SUM(...)
#endif
#endif

#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 8
#define UNROLL PRAGMA(GCC unroll 8)
#else
#define UNROLL
#endif

#endif
