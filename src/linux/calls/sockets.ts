/** Local sockets and their options. There are no other sockets. */

import { credentials, Errno, fail, O, pack } from "../abi.js";
import { SECOND, timeval } from "../clocks.js";
import { DEFAULT_BUFFER, SOCK, Socket } from "../files/socket.js";
import type { Thread } from "../process/process.js";
import { checkFlags } from "./at.js";
import type { Calls, Handler } from "./call.js";
import { installPair } from "./descriptors.js";

export const SOL_SOCKET = 1;
export const [AF_UNIX, SO_PASSCRED] = [1, 16];
const [SOCK_RAW, SOCK_TYPE_MASK, SOCK_TYPE_COUNT] = [3, 0xf, 11];
const [SHUT_RD, SHUT_WR, SHUT_RDWR] = [0, 1, 2];
const SO = {
  REUSEADDR: 2,
  TYPE: 3,
  ERROR: 4,
  DONTROUTE: 5,
  BROADCAST: 6,
  SNDBUF: 7,
  RCVBUF: 8,
  KEEPALIVE: 9,
  PEERCRED: 17,
  RCVTIMEO: 20,
  SNDTIMEO: 21,
  ACCEPTCONN: 30,
  PROTOCOL: 38,
  DOMAIN: 39,
};
/** Linux keeps these for a local socket, on which only the last has an effect. */
const SWITCHES = [SO.REUSEADDR, SO.DONTROUTE, SO.BROADCAST, SO.KEEPALIVE, SO_PASSCRED];
const [LEAST_SEND_BUFFER, LEAST_RECEIVE_BUFFER] = [4608, 2304];
const TIMEVAL_SIZE = 16;

export function socketOf({ descriptors }: Thread, descriptor: number): Socket {
  const file = descriptors.get(descriptor);
  return file instanceof Socket ? file : fail("ENOTSOCK");
}

function newSocket({ pid }: Thread, domain: number, typeAndFlags: number, protocol: number): Socket {
  const [wanted, flags] = [typeAndFlags & SOCK_TYPE_MASK, typeAndFlags & ~SOCK_TYPE_MASK];
  checkFlags(flags, O.CLOEXEC | O.NONBLOCK);
  if (wanted >= SOCK_TYPE_COUNT) fail("EINVAL");
  if (domain !== AF_UNIX) fail("EOPNOTSUPP");
  if (protocol !== 0 && protocol !== AF_UNIX) fail("EPROTONOSUPPORT");
  const type = wanted === SOCK_RAW ? SOCK.DGRAM : wanted;
  if (!Object.values<number>(SOCK).includes(type)) fail("ESOCKTNOSUPPORT");
  return Object.assign(new Socket(type, flags & O.NONBLOCK), { pid });
}

/** There is no network, which a guest that fails for it is told by the command. */
const socket: Handler = (thread, domain, type, protocol) =>
  domain === AF_UNIX ? thread.descriptors.install(newSocket(thread, domain, type, protocol), type) : fail("ENOSYS");

const socketpair: Handler = (thread, domain, type, protocol, pointer) => {
  const [first, second] = [0, 1].map(() => newSocket(thread, domain, type, protocol));
  return installPair(thread, Socket.join(first, second), type, pointer);
};

/** Copies as much of a value as there is room for, and returns how much that was. */
function copyOut({ memory }: Thread, value: Buffer, pointer: number, sizePointer: number): number {
  const room = memory.readInt(sizePointer);
  memory.write(pointer, room < 0 ? fail("EINVAL") : value.subarray(0, room));
  return Math.min(room, value.length);
}

/** Writes a `struct sockaddr_un`, as far as there is room, and its whole size. */
export function writeAddress(thread: Thread, name: string | undefined, pointer: number, sizePointer: number): 0 {
  const text = name === undefined ? "" : name[0] === "\0" ? name : `${name}\0`;
  const address = Buffer.concat([pack([AF_UNIX], "2"), Buffer.from(text, "latin1")]);
  copyOut(thread, address, pointer, sizePointer);
  return thread.memory.put(sizePointer, [address.length], "4");
}

const getsockname: Handler = (thread, descriptor, pointer, sizePointer) =>
  writeAddress(thread, socketOf(thread, descriptor).name, pointer, sizePointer);

const getpeername: Handler = (thread, descriptor, pointer, sizePointer) =>
  writeAddress(thread, (socketOf(thread, descriptor).peer ?? fail("ENOTCONN")).name, pointer, sizePointer);

function optionOf(socket: Socket, option: number): Buffer {
  const integer = (value: number): Buffer => pack([value], "4");
  switch (option) {
    case SO.TYPE:
      return integer(socket.type);
    case SO.DOMAIN:
      return integer(AF_UNIX);
    case SO.PROTOCOL:
      return integer(0);
    case SO.ACCEPTCONN:
      return integer(Number(socket.backlog !== undefined));
    case SO.ERROR: {
      const error = socket.takeError();
      return integer(error === undefined ? 0 : Errno[error]);
    }
    case SO.SNDBUF:
      return integer(socket.sendBuffer);
    case SO.RCVBUF:
      return integer(socket.receiveBuffer);
    case SO.SNDTIMEO:
      return pack(timeval(socket.timeouts.send));
    case SO.RCVTIMEO:
      return pack(timeval(socket.timeouts.receive));
    case SO.PEERCRED:
      return pack(socket.peer === undefined ? [0, -1, -1] : [socket.peer.pid, ...credentials()], "444");
    default:
      return SWITCHES.includes(option) ? integer(Number(socket.switches.has(option))) : fail("ENOPROTOOPT");
  }
}

const getsockopt: Handler = (thread, descriptor, level, option, pointer, sizePointer) => {
  const socket = socketOf(thread, descriptor);
  const value = level === SOL_SOCKET ? optionOf(socket, option) : fail("EOPNOTSUPP");
  return thread.memory.put(sizePointer, [copyOut(thread, value, pointer, sizePointer)], "4");
};

/** A negative time means not to wait at all. */
function readTimeout({ memory }: Thread, pointer: number, size: number): bigint {
  const [seconds, microseconds] = size < TIMEVAL_SIZE ? fail("EINVAL") : memory.readWords(pointer, 2);
  if (microseconds < 0n || microseconds >= 1_000_000n) fail("EDOM");
  return seconds < 0n ? 1n : seconds * SECOND + microseconds * 1000n;
}

const setsockopt: Handler = (thread, descriptor, level, option, pointer, size) => {
  const socket = socketOf(thread, descriptor);
  if (level !== SOL_SOCKET) fail("EOPNOTSUPP");
  const value = size < 4 ? fail("EINVAL") : thread.memory.readInt(pointer);
  // Linux doubles the size of a buffer, to leave room for its own records.
  const doubled = 2 * Math.min(value >>> 0, DEFAULT_BUFFER);
  if (option === SO.SNDBUF) socket.sendBuffer = Math.max(doubled, LEAST_SEND_BUFFER);
  else if (option === SO.RCVBUF) socket.receiveBuffer = Math.max(doubled, LEAST_RECEIVE_BUFFER);
  else if (option === SO.SNDTIMEO) socket.timeouts.send = readTimeout(thread, pointer, size);
  else if (option === SO.RCVTIMEO) socket.timeouts.receive = readTimeout(thread, pointer, size);
  else if (SWITCHES.includes(option)) socket.switches[value === 0 ? "delete" : "add"](option);
  else fail("ENOPROTOOPT");
  return 0;
};

const shutdown: Handler = (thread, descriptor, how) => {
  const socket = socketOf(thread, descriptor);
  if (how < SHUT_RD || how > SHUT_RDWR) fail("EINVAL");
  socket.shutDown(how !== SHUT_WR, how !== SHUT_RD);
  return 0;
};

export const SOCKET_CALLS: Calls = {
  socket: ["ixi", socket],
  socketpair: ["ixip", socketpair],
  getsockname: ["ipp", getsockname],
  getpeername: ["ipp", getpeername],
  getsockopt: ["iiipp", getsockopt],
  setsockopt: ["iiipi", setsockopt],
  shutdown: ["ii", shutdown],
};
