/** The `ioctl`s of a terminal. */

import { fail, pack } from "../abi.js";
import { TERMIOS_SIZE, windowSize } from "../files/terminal.js";
import type { Thread } from "../process/process.js";

const [TCGETS, TCSETS, TCSETSW, TCSETSF, TCSBRK, TCXONC, TCFLSH] = [
  0x5401, 0x5402, 0x5403, 0x5404, 0x5409, 0x540a, 0x540b,
];
/** These take a `struct termios2`, which adds the two speeds. */
const [TCGETS2, TCSETS2, TCSETSW2, TCSETSF2] = [0x802c_542a | 0, 0x402c_542b, 0x402c_542c, 0x402c_542d];
const BAUD = 38400;
const [TIOCGPGRP, TIOCSPGRP, TIOCGWINSZ, TIOCSWINSZ] = [0x540f, 0x5410, 0x5413, 0x5414];
const TIOCGSID = 0x5429;
const [TCIFLUSH, TCOFLUSH, TCIOFLUSH, TCOON] = [0, 1, 2, 1];
const WINSIZE_SIZE = 8;

export function controlTerminal({ memory, process }: Thread, request: number, pointer: number): number {
  const { kernel } = process;
  const { streams } = process.system;
  switch (request) {
    case TCGETS:
      memory.write(pointer, streams.termios);
      return 0;
    case TCGETS2:
      memory.write(pointer, Buffer.concat([streams.termios, pack([BAUD, BAUD], "44")]));
      return 0;
    case TCSETS:
    case TCSETSW:
    case TCSETSF:
    case TCSETS2:
    case TCSETSW2:
    case TCSETSF2:
      streams.termios = memory.read(pointer, TERMIOS_SIZE);
      if (request === TCSETSF || request === TCSETSF2) streams.keyboard?.discardInput();
      streams.keyboard?.configure(streams.termios);
      return 0;
    case TIOCGWINSZ:
      memory.write(pointer, streams.windowSize ?? pack(windowSize(), "22", WINSIZE_SIZE));
      return 0;
    case TIOCSWINSZ:
      streams.windowSize = memory.read(pointer, WINSIZE_SIZE);
      return 0;
    case TIOCGPGRP:
    case TIOCGSID:
      // The terminal belongs to the first process's session.
      if (process.session !== kernel.first.session) fail("ENOTTY");
      return memory.put(pointer, [request === TIOCGSID ? process.session : kernel.foreground], "4");
    case TIOCSPGRP: {
      const group = process.session === kernel.first.session ? memory.readInt(pointer) : fail("ENOTTY");
      const [member = fail(group < 0 ? "EINVAL" : "ESRCH")] = kernel.membersOf(group);
      kernel.foreground = member.session === process.session ? group : fail("EPERM");
      kernel.controlsJobs ||= group !== kernel.first.group;
      return 0;
    }
    case TCFLSH:
      if (pointer === TCIFLUSH || pointer === TCIOFLUSH) streams.keyboard?.discardInput();
      else if (pointer !== TCOFLUSH) fail("EINVAL");
      return 0;
    // Output is never held back, so there is none to drain or to let go, and it cannot be stopped.
    case TCSBRK:
      return 0;
    case TCXONC:
      return pointer === TCOON ? 0 : fail("EINVAL");
    default:
      return fail("ENOTTY");
  }
}
