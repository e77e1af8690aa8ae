/** The numbers of Linux's interface on arm64. */

import type { Feature } from "../index.js";

export const Errno = {
  EPERM: 1,
  ENOENT: 2,
  ESRCH: 3,
  EIO: 5,
  EBADF: 9,
  EAGAIN: 11,
  ENOMEM: 12,
  EACCES: 13,
  EFAULT: 14,
  EEXIST: 17,
  ENODEV: 19,
  EISDIR: 21,
  EINVAL: 22,
  ENOTTY: 25,
  EFBIG: 27,
  ENOSPC: 28,
  ESPIPE: 29,
  EPIPE: 32,
  ENOSYS: 38,
  ETIMEDOUT: 110,
} as const;

/** How a system call fails. It is not an `Error`, since it never leaves the call. */
export class Failure {
  constructor(readonly errno: number) {}
}

export function fail(name: keyof typeof Errno): never {
  throw new Failure(Errno[name]);
}

const SIGNAL_NAMES =
  "HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT CHLD CONT STOP TSTP TTIN TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS";

export const Signal = { ILL: 4, TRAP: 5, BUS: 7, FPE: 8, KILL: 9, SEGV: 11, PIPE: 13 } as const;

export function signalName(signal: number): string {
  const name = SIGNAL_NAMES.split(" ")[signal - 1];
  return name === undefined ? `signal ${signal}` : `SIG${name}`;
}

/** FP, ASIMD and CPUID, which says that the ID registers can be read. */
const BASE_HWCAP = (1n << 0n) | (1n << 1n) | (1n << 11n);

/** Bits from 64 up are those of AT_HWCAP2. SVE is left out, since only part of it is implemented. */
const HWCAP_BITS: Readonly<Record<Exclude<Feature, "sve">, readonly number[]>> = {
  aes: [3],
  pmull: [4],
  sha1: [5],
  sha256: [6],
  crc32: [7],
  lse: [8],
  fp16: [9, 10],
  rdm: [12],
  jscvt: [13],
  fcma: [14],
  lrcpc: [15],
  sha3: [17],
  dotprod: [20],
  sha512: [21],
  fhm: [23],
  dit: [24],
  lrcpc2: [26],
  flagm: [27],
  flagm2: [64 + 7],
  frintts: [64 + 8],
  i8mm: [64 + 13],
  bf16: [64 + 14],
  afp: [64 + 20],
  rpres: [64 + 21],
};

export function hardwareCapabilities(features: Readonly<Record<Feature, boolean>>): [hwcap: bigint, hwcap2: bigint] {
  const all = Object.entries(HWCAP_BITS)
    .flatMap(([name, bits]) => (features[name as Feature] ? bits : []))
    .reduce((mask, bit) => mask | (1n << BigInt(bit)), BASE_HWCAP);
  return [BigInt.asUintN(64, all), all >> 64n];
}
