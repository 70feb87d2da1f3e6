/* Loaded into a process on x86-64, this rounds each operation on a long double to the 53 bits of a
 * double. R's sum(), mean() and cumsum() then round as they do on Apple's processors. */
#include <fpu_control.h>

__attribute__((constructor)) static void narrow_long_double(void) {
  fpu_control_t control;
  _FPU_GETCW(control);
  control = (control & ~_FPU_EXTENDED) | _FPU_DOUBLE;
  _FPU_SETCW(control);
}
