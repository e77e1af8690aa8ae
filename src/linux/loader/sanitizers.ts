/**
 * Tells whether a process will have a sanitizer's runtime in it. These infer the width of an address from where the
 * stack is, and then put their shadow memory at fixed places that only Linux's own layout leaves free.
 */

import type { Elf } from "../elf.js";

/** GCC's and Clang's names for the runtimes that have shadow memory or a fixed heap. */
const LIBRARY = /\blib(clang_rt\.)?(a|hwa|l|m|t|df)san[.-]/;

/** The start of a message in the part that all the runtimes share, which stripping a program does not remove. */
const RUNTIME_TEXT = "CHECK failed: %s:%d";

export function usesSanitizer(elf: Elf, environment: readonly string[]): boolean {
  const preloaded = environment.filter((variable) => variable.startsWith("LD_PRELOAD="));
  if ([...preloaded, ...elf.neededLibraries()].some((name) => LIBRARY.test(name))) return true;
  const { buffer, byteOffset, length } = elf.image;
  return Buffer.from(buffer, byteOffset, length).includes(RUNTIME_TEXT, 0, "latin1");
}
