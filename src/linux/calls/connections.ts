/** Naming sockets, and connecting them by name. A name only ever leads to a socket of the guest's own. */

import { AT, fail, O, S } from "../abi.js";
import { monotonic } from "../clocks.js";
import { makeSpecial } from "../files/open.js";
import { SOCK, Socket } from "../files/socket.js";
import type { Thread } from "../process/process.js";
import { interruptedCall, type Result, type Wait } from "../wait.js";
import { checkFlags, pathAt } from "./at.js";
import type { Calls, Handler } from "./call.js";
import { vacancy } from "./paths.js";
import { AF_UNIX, socketOf, writeAddress } from "./sockets.js";

const [AF_UNSPEC, FAMILY_SIZE, ADDRESS_SIZE, SOMAXCONN] = [0, 2, 110, 4096];

/** The name in a `struct sockaddr_un`, which is empty if it has only its family. */
function readName({ memory }: Thread, pointer: number, size: number): string {
  const bytes = size < FAMILY_SIZE || size > ADDRESS_SIZE ? fail("EINVAL") : memory.read(pointer, size);
  const name = bytes.readUInt16LE() === AF_UNIX ? bytes.toString("latin1", FAMILY_SIZE) : fail("EINVAL");
  return name[0] === "\0" ? name : name.split("\0")[0];
}

/** Each type of socket has abstract names of its own. */
const abstractKey = ({ type }: Socket, name: string): string => `${type}${name}`;

/** The socket that another reaches at an address. One of the host's is as good as closed. */
export function socketAt(thread: Thread, from: Socket, pointer: number, size: number): Socket {
  const { files, system } = thread.process;
  const name = readName(thread, pointer, size) || fail("EINVAL");
  const found =
    name[0] === "\0"
      ? system.abstractSockets.get(abstractKey(from, name))
      : files.special.targetOf(files.find(pathAt(thread, AT.FDCWD, name)).status);
  if (!(found instanceof Socket) || !found.isOpen) return fail("ECONNREFUSED");
  return found.type === from.type ? found : fail("EPROTOTYPE");
}

function bindAbstract({ process }: Thread, socket: Socket, wanted: string): string {
  const { abstractSockets } = process.system;
  for (const [key, { isOpen }] of abstractSockets) if (!isOpen) abstractSockets.delete(key);
  const isTaken = (name: string): boolean => abstractSockets.has(abstractKey(socket, name));
  let name = wanted;
  // Linux chooses five hexadecimal digits for a socket that asks for no name in particular.
  for (let number = 0; wanted === "" && (name === "" || isTaken(name)); number++)
    name = `\0${number.toString(16).padStart(5, "0")}`;
  abstractSockets.set(abstractKey(socket, name), isTaken(name) ? fail("EADDRINUSE") : socket);
  return name;
}

const bind: Handler = (thread, descriptor, pointer, size) => {
  const { process } = thread;
  const socket = socketOf(thread, descriptor);
  const name = readName(thread, pointer, size);
  if (socket.name !== undefined) return name === "" ? 0 : fail("EINVAL");
  const isPath = name !== "" && name[0] !== "\0";
  if (isPath && process.files.resolve(pathAt(thread, AT.FDCWD, name), { last: "change", creates: true }).status)
    fail("EADDRINUSE");
  if (isPath) makeSpecial(process, vacancy(thread, AT.FDCWD, name), Number(socket.status().mode) & ~S.IFMT, socket);
  socket.name = isPath ? name : bindAbstract(thread, socket, name);
  return 0;
};

const listen: Handler = (thread, descriptor, room) => {
  const socket = socketOf(thread, descriptor);
  if (socket.type === SOCK.DGRAM) fail("EOPNOTSUPP");
  if (socket.name === undefined || socket.peer !== undefined) fail("EINVAL");
  socket.backlog = { waiting: socket.backlog?.waiting ?? [], room: Math.min(room >>> 0, SOMAXCONN) };
  socket.pid = thread.pid;
  return 0;
};

/** Repeats an attempt for as long as the socket's flags and a timeout allow. */
function persist(socket: Socket, timeout: bigint, attempt: () => number | undefined): Result | Wait {
  if (socket.flags & O.NONBLOCK) return attempt() ?? fail("EAGAIN");
  const result = attempt();
  if (result !== undefined) return result;
  socket.retain();
  const limit = timeout > 0n && {
    deadline: monotonic() + timeout,
    expired: () => fail("EAGAIN"),
    interrupted: interruptedCall,
  };
  return { attempt, ...limit, ended: () => socket.release() };
}

const connect: Handler = (thread, descriptor, pointer, size) => {
  const socket = socketOf(thread, descriptor);
  if (socket.type === SOCK.DGRAM) {
    const disconnects = size >= FAMILY_SIZE && thread.memory.read(pointer, FAMILY_SIZE).readUInt16LE() === AF_UNSPEC;
    const peer = disconnects ? undefined : socketAt(thread, socket, pointer, size);
    socket.peer = peer?.hears(socket) === false ? fail("EPERM") : peer;
    return 0;
  }
  const listener = socketAt(thread, socket, pointer, size);
  return persist(socket, socket.timeouts.send, () => {
    if (socket.peer !== undefined || socket.backlog !== undefined) fail(socket.peer ? "EISCONN" : "EINVAL");
    socket.pid = thread.pid;
    return socket.connect(listener) ? 0 : undefined;
  });
};

const accept: Handler = (thread, descriptor, pointer, sizePointer, flags = 0) => {
  const { descriptors } = thread;
  checkFlags(flags, O.CLOEXEC | O.NONBLOCK);
  const listener = socketOf(thread, descriptor);
  if (listener.type === SOCK.DGRAM) fail("EOPNOTSUPP");
  return persist(listener, listener.timeouts.receive, () => {
    const number = descriptors.firstFree();
    const socket = listener.accept();
    if (socket === undefined) return undefined;
    try {
      if (pointer !== 0) writeAddress(thread, socket.peer?.name, pointer, sizePointer);
      socket.flags |= flags & O.NONBLOCK;
      return descriptors.install(socket, flags, number);
    } finally {
      socket.release();
    }
  });
};

export const CONNECTION_CALLS: Calls = {
  bind: ["ipi", bind],
  listen: ["ii", listen],
  connect: ["ipi", connect],
  accept: ["ipp", accept],
  accept4: ["ippx", accept],
};
