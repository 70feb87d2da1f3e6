/* For Windows, GCC aligns the stack to 16 bytes, yet moves wider registers to and from it with
 * instructions that fault unless it is aligned to their width (GCC bug 54412). These macros make
 * the assembler write the unaligned forms, which are as fast. Unlike a flag, they hold for any
 * version of the assembler and however the file is compiled. */
#ifndef SKETCHFIT_UNALIGNED_H
#define SKETCHFIT_UNALIGNED_H

#if defined(_WIN32) && !defined(__clang__)
#define REPLACE_MOVE(aligned, unaligned)                                                           \
  __asm__(".macro " #aligned " operands:vararg\n" #unaligned " \\operands\n.endm")

REPLACE_MOVE(vmovapd, vmovupd);
REPLACE_MOVE(vmovaps, vmovups);
REPLACE_MOVE(vmovdqa, vmovdqu);
REPLACE_MOVE(vmovdqa32, vmovdqu32);
REPLACE_MOVE(vmovdqa64, vmovdqu64);
#endif

#endif
