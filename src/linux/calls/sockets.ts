/** Pairs of local stream sockets, with which event loops wake themselves. There are no other sockets. */

import { fail, pack } from "../abi.js";
import { PipeEnd } from "../files/pipe.js";
import type { Thread } from "../thread.js";
import type { Calls, Handler } from "./call.js";
import { installPair } from "./descriptors.js";
import { read, type TransferOptions, write } from "./transfers.js";

const [AF_UNIX, SOCK_STREAM, SOCK_TYPE_MASK] = [1, 1, 0xf];
const [MSG_DONTWAIT, MSG_NOSIGNAL] = [0x40, 0x4000];
const [SHUT_RD, SHUT_WR, SHUT_RDWR] = [0, 1, 2];

function socketOf({ descriptors }: Thread, descriptor: number): PipeEnd {
  const file = descriptors.get(descriptor);
  return file instanceof PipeEnd && file.input && file.output ? file : fail("ENOTSOCK");
}

function optionsOf(thread: Thread, descriptor: number, flags: number): TransferOptions {
  socketOf(thread, descriptor);
  if (flags & ~(MSG_DONTWAIT | MSG_NOSIGNAL)) fail("EOPNOTSUPP");
  return { doesNotWait: (flags & MSG_DONTWAIT) !== 0, raisesNoSignal: (flags & MSG_NOSIGNAL) !== 0 };
}

const socketpair: Handler = (thread, domain, type, _protocol, pointer) => {
  if (domain !== AF_UNIX || (type & SOCK_TYPE_MASK) !== SOCK_STREAM) fail("EOPNOTSUPP");
  return installPair(thread, "socket", type & ~SOCK_TYPE_MASK, pointer);
};

/** Neither end has an address beyond its family. */
const getName: Handler = (thread, descriptor, pointer, sizePointer) => {
  socketOf(thread, descriptor);
  const room = thread.memory.readInt(sizePointer);
  thread.memory.write(pointer, room < 0 ? fail("EINVAL") : pack([AF_UNIX], "2").subarray(0, room));
  return thread.memory.put(sizePointer, [2], "4");
};

const shutdown: Handler = (thread, descriptor, how) => {
  const socket = socketOf(thread, descriptor);
  if (how < SHUT_RD || how > SHUT_RDWR) fail("EINVAL");
  socket.shutDown(how !== SHUT_WR, how !== SHUT_RD);
  return 0;
};

export const SOCKET_CALLS: Calls = {
  socketpair: ["ixip", socketpair],
  getsockname: ["ipp", getName],
  getpeername: ["ipp", getName],
  sendto: [
    "ibzx",
    (thread, socket, address, size, flags) =>
      write(thread, socket, [[address, size]], optionsOf(thread, socket, flags)),
  ],
  recvfrom: [
    "ipzx",
    (thread, socket, address, size, flags) => read(thread, socket, [[address, size]], optionsOf(thread, socket, flags)),
  ],
  shutdown: ["ii", shutdown],
};
