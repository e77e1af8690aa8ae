/** The numbers of Linux's interface on arm64, and how its structures are laid out. */

export const Errno = {
  EPERM: 1,
  ENOENT: 2,
  ESRCH: 3,
  EINTR: 4,
  EIO: 5,
  ENXIO: 6,
  E2BIG: 7,
  ENOEXEC: 8,
  EBADF: 9,
  ECHILD: 10,
  EAGAIN: 11,
  ENOMEM: 12,
  EACCES: 13,
  EFAULT: 14,
  EBUSY: 16,
  EEXIST: 17,
  EXDEV: 18,
  ENODEV: 19,
  ENOTDIR: 20,
  EISDIR: 21,
  EINVAL: 22,
  ENFILE: 23,
  EMFILE: 24,
  ENOTTY: 25,
  ETXTBSY: 26,
  EFBIG: 27,
  ENOSPC: 28,
  ESPIPE: 29,
  EROFS: 30,
  EMLINK: 31,
  EPIPE: 32,
  EDOM: 33,
  ERANGE: 34,
  EDEADLK: 35,
  ENAMETOOLONG: 36,
  ENOSYS: 38,
  ENOTEMPTY: 39,
  ELOOP: 40,
  EOVERFLOW: 75,
  ELIBBAD: 80,
  ENOTSOCK: 88,
  EDESTADDRREQ: 89,
  EMSGSIZE: 90,
  EPROTOTYPE: 91,
  ENOPROTOOPT: 92,
  EPROTONOSUPPORT: 93,
  ESOCKTNOSUPPORT: 94,
  EOPNOTSUPP: 95,
  EAFNOSUPPORT: 97,
  EADDRINUSE: 98,
  ECONNRESET: 104,
  ENOBUFS: 105,
  EISCONN: 106,
  ENOTCONN: 107,
  ETIMEDOUT: 110,
  ECONNREFUSED: 111,
  EDQUOT: 122,
} as const;

export type ErrnoName = keyof typeof Errno;

/** How a system call fails. It is not an `Error`, since it never leaves the call. */
export class Failure {
  constructor(readonly code: ErrnoName) {}
}

export function fail(code: ErrnoName): never {
  throw new Failure(code);
}

const NODE_CODES: Readonly<Record<string, ErrnoName>> = {
  ENOTSUP: "EOPNOTSUPP",
  ECONNRESET: "EPIPE",
  ERR_OUT_OF_RANGE: "EINVAL",
};

/** The errno for a `Failure`, or for an error of the host's file system. Anything else is thrown on. */
export function errnoOf(thrown: unknown): ErrnoName {
  const { code = "", syscall } = (thrown ?? {}) as NodeJS.ErrnoException;
  if (thrown instanceof Failure) return thrown.code;
  if (Object.hasOwn(NODE_CODES, code)) return NODE_CODES[code];
  if (Object.hasOwn(Errno, code)) return code as ErrnoName;
  if (syscall !== undefined) return "EIO";
  throw thrown;
}

/** The result of an action, or undefined if it fails as a system call would. */
export function unlessFailed<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (thrown) {
    errnoOf(thrown);
    return undefined;
  }
}

export const Signal = {
  HUP: 1,
  INT: 2,
  QUIT: 3,
  ILL: 4,
  TRAP: 5,
  ABRT: 6,
  BUS: 7,
  FPE: 8,
  KILL: 9,
  USR1: 10,
  SEGV: 11,
  USR2: 12,
  PIPE: 13,
  ALRM: 14,
  TERM: 15,
  STKFLT: 16,
  CHLD: 17,
  CONT: 18,
  STOP: 19,
  TSTP: 20,
  TTIN: 21,
  TTOU: 22,
  URG: 23,
  XCPU: 24,
  XFSZ: 25,
  VTALRM: 26,
  PROF: 27,
  WINCH: 28,
  IO: 29,
  PWR: 30,
  SYS: 31,
} as const;

export const MAX_SIGNAL = 64;

export function signalName(signal: number): string {
  const name = Object.keys(Signal)[signal - 1];
  return name === undefined ? `signal ${signal}` : `SIG${name}`;
}

/** The flags of `open`. */
export const O = {
  RDONLY: 0,
  WRONLY: 1,
  RDWR: 2,
  ACCMODE: 3,
  CREAT: 0o100,
  EXCL: 0o200,
  NOCTTY: 0o400,
  TRUNC: 0o1000,
  APPEND: 0o2000,
  NONBLOCK: 0o4000,
  DSYNC: 0o10000,
  DIRECTORY: 0o40000,
  NOFOLLOW: 0o100000,
  DIRECT: 0o200000,
  LARGEFILE: 0o400000,
  NOATIME: 0o1000000,
  CLOEXEC: 0o2000000,
  SYNC: 0o4010000,
  PATH: 0o10000000,
  TMPFILE: 0o20000000,
} as const;

export const AT = {
  FDCWD: -100,
  SYMLINK_NOFOLLOW: 0x100,
  REMOVEDIR: 0x200,
  EACCESS: 0x200,
  SYMLINK_FOLLOW: 0x400,
  NO_AUTOMOUNT: 0x800,
  EMPTY_PATH: 0x1000,
} as const;

/** The type bits of a file's mode. */
export const S = {
  IFMT: 0o170000,
  IFSOCK: 0o140000,
  IFLNK: 0o120000,
  IFREG: 0o100000,
  IFBLK: 0o060000,
  IFDIR: 0o040000,
  IFCHR: 0o020000,
  IFIFO: 0o010000,
} as const;

export const Poll = {
  IN: 1,
  PRI: 2,
  OUT: 4,
  ERR: 8,
  HUP: 0x10,
  NVAL: 0x20,
  RDNORM: 0x40,
  WRNORM: 0x100,
  RDHUP: 0x2000,
} as const;

/** FASYNC, the flag of an open file that asks for SIGIO. */
export const O_ASYNC = 0o20000;

export type Field = number | bigint;

/**
 * The bytes of a structure.
 *
 * @param widths a digit for the size of each field, padding included; 8 for those that it leaves out
 * @param size of the whole, if it goes on with zeros
 */
export function pack(fields: readonly Field[], widths: string = "", size: number = 0): Buffer {
  const bytes = Buffer.alloc(Math.max(size, 8 * fields.length));
  let end = 0;
  for (const [index, field] of fields.entries()) {
    const width = Number(widths[index] ?? 8);
    const value = BigInt.asUintN(8 * width, BigInt(field));
    if (width === 8) bytes.writeBigUInt64LE(value, end);
    else bytes.writeUIntLE(Number(value), end, width);
    end += width;
  }
  return bytes.subarray(0, Math.max(size, end));
}

export const isRoot = (): boolean => credentials()[0] === 0;

/** The guest's identity, which is the host's. */
export function credentials(): [uid: number, gid: number] {
  return [process.getuid?.() ?? 1000, process.getgid?.() ?? 1000];
}
