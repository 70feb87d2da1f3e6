/* What R would supply: memory, and textbook forms of the few routines of the BLAS and LAPACK that
 * the checks reach. Triangles are upper ones, and vectors have a step of 1. The routines ignore the
 * lengths of strings that follow their arguments. A call of any other ends the program. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define AT(a, i, j) (a)[(i) + (size_t)(j) * *ld##a]

char *R_alloc(size_t count, int size) { return calloc(count, size); }

void not_supplied(const char *routine) {
  printf("The checks reached %s, which has no stand-in.\n", routine);
  exit(1);
}

double dnrm2_(const int *n, const double *x) {
  double length = 0;
  for (int i = 0; i < *n; i++) {
    length = hypot(length, x[i]);
  }
  return length;
}

void dgemm_(const char *a_as, const char *b_as, const int *m, const int *n, const int *inner,
            const double *alpha, const double *a, const int *lda, const double *b, const int *ldb,
            const double *beta, double *c, const int *ldc) {
  for (int j = 0; j < *n; j++) {
    for (int i = 0; i < *m; i++) {
      double sum = 0;
      for (int k = 0; k < *inner; k++) {
        sum +=
            (*a_as == 'T' ? AT(a, k, i) : AT(a, i, k)) * (*b_as == 'T' ? AT(b, j, k) : AT(b, k, j));
      }
      AT(c, i, j) = *alpha * sum + *beta * AT(c, i, j);
    }
  }
}

void dsyrk_(const char *upper, const char *as, const int *n, const int *inner, const double *alpha,
            const double *a, const int *lda, const double *beta, double *c, const int *ldc) {
  const int one = 1;
  for (int j = 0, height = 1; j < *n; j++, height++) {
    dgemm_(as, *as == 'T' ? "N" : "T", &height, &one, inner, alpha, a, lda,
           *as == 'T' ? &AT(a, 0, j) : &AT(a, j, 0), lda, beta, &AT(c, 0, j), ldc);
  }
}

void dtrsv_(const char *upper, const char *as, const char *unit, const int *n, const double *r,
            const int *ldr, double *x) {
  for (int step = 0; step < *n; step++) {
    const int i = *as == 'T' ? step : *n - 1 - step;
    for (int done = 0; done < step; done++) {
      const int k = *as == 'T' ? done : *n - 1 - done;
      x[i] -= (*as == 'T' ? AT(r, k, i) : AT(r, i, k)) * x[k];
    }
    x[i] /= AT(r, i, i);
  }
}

void dpotrf_(const char *upper, const int *n, double *a, const int *lda, int *info) {
  for (int j = 0; j < *n && *info == 0; j++) {
    dtrsv_("U", "T", "N", &j, a, lda, &AT(a, 0, j));
    AT(a, j, j) = sqrt(AT(a, j, j) - pow(dnrm2_(&j, &AT(a, 0, j)), 2));
    *info = AT(a, j, j) > 0 ? 0 : j + 1;
  }
}

/* Column j of the inverse needs only the first j + 1 columns, so they are replaced from the last.
 */
void dtrtri_(const char *upper, const char *unit, const int *n, double *r, const int *ldr) {
  for (int j = *n - 1; j >= 0; j--) {
    AT(r, j, j) = 1 / AT(r, j, j);
    for (int i = 0; i < j; i++) {
      AT(r, i, j) *= -AT(r, j, j);
    }
    dtrsv_("U", "N", "N", &j, r, ldr, &AT(r, 0, j));
  }
}

/* In the 1-norm, and exact where LAPACK estimates. */
void dtrcon_(const char *norm, const char *upper, const char *unit, const int *n, const double *r,
             const int *ldr, double *rcond, double *work) {
  double largest[2] = {0};
  for (int j = 0; j < *n; j++) {
    for (int i = 0; i < *n; i++) {
      work[i] = i == j;
    }
    dtrsv_("U", "N", "N", n, r, ldr, work);
    double sums[2] = {0};
    for (int i = 0; i <= j; i++) {
      sums[0] += fabs(AT(r, i, j));
      sums[1] += fabs(work[i]);
    }
    largest[0] = fmax(largest[0], sums[0]);
    largest[1] = fmax(largest[1], sums[1]);
  }
  *rcond = 1 / (largest[0] * largest[1]);
}
