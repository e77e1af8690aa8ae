/** Where a process's program, stack and mappings go. */

import { ADDRESS_LIMIT } from "./area.js";

export const STACK_SIZE: number = 8 * 2 ** 20;
/** How much of it the arguments and the environment may take, with their pointers. */
export const ARGUMENT_ROOM: number = STACK_SIZE / 4;

export interface Layout {
  /** Where a position-independent program is loaded. */
  readonly programBase: number;
  /** The stack can grow down from here to the first of `places`. */
  readonly stackTop: number;
  /** Where mappings go, each from its end downwards, in order of preference. */
  readonly places: readonly { readonly start: number; readonly end: number }[];
}

/** Compiled code is fastest while every page is below `MAX_MEMORY`. The first place leaves room for the heap. */
export const COMPACT: Layout = {
  programBase: 0x40_0000,
  stackTop: 0x7dff_0000,
  places: [
    { start: 2 ** 29, end: 0x6d00_0000 },
    { start: 2 ** 31, end: 2 ** 32 },
    { start: 2 ** 32, end: ADDRESS_LIMIT - 2 ** 32 },
  ],
};

/** As Linux lays out 48 bits, for a program that infers the width of an address from where its stack is. */
export const SPREAD: Layout = {
  programBase: 0xaaaa_aaaa_0000,
  stackTop: 0xffff_f800_0000,
  places: [{ start: 2 ** 32, end: 0xffff_e700_0000 }],
};
