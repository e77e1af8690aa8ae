/** Sending and receiving on a socket, with flags and with descriptors. */

import { credentials, fail, O, pack, unlessFailed } from "../abi.js";
import type { Delivery } from "../files/channel.js";
import type { OpenFile } from "../files/open-file.js";
import { SOCK } from "../files/socket.js";
import type { Thread } from "../process/process.js";
import { andThen, type Result, type Wait } from "../wait.js";
import { type Buffers, IOV_MAX, vector } from "./buffers.js";
import type { Calls, Handler } from "./call.js";
import { socketAt } from "./connections.js";
import { SO_PASSCRED, SOL_SOCKET, socketOf, writeAddress } from "./sockets.js";
import { read, write } from "./transfers.js";

const MSG = {
  OOB: 1,
  PEEK: 2,
  CTRUNC: 8,
  TRUNC: 0x20,
  DONTWAIT: 0x40,
  WAITALL: 0x100,
  NOSIGNAL: 0x4000,
  CMSG_CLOEXEC: 0x4000_0000,
};
const [SCM_RIGHTS, SCM_CREDENTIALS, CREDENTIALS_SIZE] = [1, 2, 12];
const [MAX_FILES, CONTROL_HEADER, LONGEST_CONTROL] = [253, 16, 20480];
/** Offsets in a `struct msghdr`. */
const [NAME_SIZE, CONTROL_SIZE, FLAGS] = [8, 40, 48];

const aligned = (size: number): number => Math.ceil(size / 8) * 8;

/** What a `struct msghdr` points to. */
interface Header {
  readonly name: number;
  readonly nameSize: number;
  readonly buffers: Buffers;
  readonly control: number;
  readonly controlSize: number;
}

function readHeader(thread: Thread, pointer: number): Header {
  const [name, nameSize, parts, count, control, controlSize] = thread.memory.readWords(pointer, 6);
  if (BigInt.asUintN(64, count) > IOV_MAX) fail("EMSGSIZE");
  return {
    name: thread.pointer(name),
    nameSize: name === 0n ? 0 : Number(BigInt.asIntN(32, nameSize)),
    buffers: vector(thread, thread.pointer(parts), Number(count)),
    control: thread.pointer(control),
    controlSize: Number(BigInt.asUintN(64, controlSize)),
  };
}

/** The files that control messages name. Credentials go with every message anyway, so they are only checked. */
function filesToSend({ memory, descriptors, pid }: Thread, { control, controlSize }: Header): OpenFile[] {
  const bytes = controlSize > LONGEST_CONTROL ? fail("ENOBUFS") : memory.read(control, controlSize);
  const files: OpenFile[] = [];
  for (let at = 0; at + CONTROL_HEADER <= bytes.length; ) {
    const size = Number(bytes.readBigUInt64LE(at));
    if (size < CONTROL_HEADER || at + size > bytes.length) fail("EINVAL");
    if (bytes.readInt32LE(at + 8) === SOL_SOCKET && bytes.readInt32LE(at + 12) === SCM_CREDENTIALS) {
      if (size !== CONTROL_HEADER + CREDENTIALS_SIZE) fail("EINVAL");
      if (!pack([pid, ...credentials()], "444").equals(bytes.subarray(at + CONTROL_HEADER, at + size))) fail("EPERM");
    } else if (bytes.readInt32LE(at + 8) === SOL_SOCKET) {
      const count = (size - CONTROL_HEADER) >> 2;
      if (bytes.readInt32LE(at + 12) !== SCM_RIGHTS || files.length + count > MAX_FILES) fail("EINVAL");
      for (let n = 0; n < count; n++)
        files.push(descriptors.entry(bytes.readInt32LE(at + CONTROL_HEADER + 4 * n)).file);
    }
    at += aligned(size);
  }
  return files;
}

function send(
  thread: Thread,
  descriptor: number,
  buffers: Buffers,
  flags: number,
  { name, nameSize }: Pick<Header, "name" | "nameSize">,
  files: OpenFile[] = [],
): Result | Wait {
  const socket = socketOf(thread, descriptor);
  if (flags & MSG.OOB) fail("EOPNOTSUPP");
  // A sequence of packets ignores an address.
  if (nameSize !== 0 && socket.type === SOCK.STREAM) fail(socket.peer === undefined ? "EOPNOTSUPP" : "EISCONN");
  const addressee = nameSize !== 0 && socket.type === SOCK.DGRAM ? socketAt(thread, socket, name, nameSize) : undefined;
  let unsent = files;
  const move = (bytes: Uint8Array): number | undefined => {
    // Another thread may have closed one while this one waited for room.
    const count = unsent.every((file) => file.isOpen)
      ? socket.send(bytes, unsent, thread.pid, addressee)
      : fail("EBADF");
    if (count !== undefined) unsent = [];
    return count;
  };
  const [doesNotWait, raisesNoSignal] = [(flags & MSG.DONTWAIT) !== 0, (flags & MSG.NOSIGNAL) !== 0];
  return write(thread, descriptor, buffers, { move, doesNotWait, raisesNoSignal });
}

/** @param finish is given who sent it and the files that came, to install, and whether a message was cut short */
function receive(
  thread: Thread,
  descriptor: number,
  buffers: Buffers,
  flags: number,
  finish: (delivery: Pick<Delivery, "files" | "sender">, wasCut: boolean) => void,
): Result | Wait {
  const socket = socketOf(thread, descriptor);
  const [isStream, peeks] = [socket.type === SOCK.STREAM, (flags & MSG.PEEK) !== 0];
  if (flags & MSG.OOB) fail(isStream ? "EINVAL" : "EOPNOTSUPP");
  let files: readonly OpenFile[] = [];
  let lost = 0;
  let sender: Delivery["sender"];
  const move = (buffer: Uint8Array): number | undefined => {
    if (files.length > 0) return 0;
    const delivery = socket.receive(buffer, peeks);
    if (delivery !== undefined) [files, lost] = [delivery.files, delivery.length - delivery.count];
    sender ??= delivery?.sender;
    return delivery?.count;
  };
  const fills = isStream && !peeks && (flags & MSG.WAITALL) !== 0;
  const reading = read(thread, descriptor, buffers, { move, fills, doesNotWait: (flags & MSG.DONTWAIT) !== 0 });
  return andThen(reading, (count) => {
    try {
      finish({ files, sender }, lost > 0);
    } finally {
      for (const file of files) file.release();
    }
    return Number(count) + (flags & MSG.TRUNC ? lost : 0);
  });
}

const sendmsg: Handler = (thread, descriptor, pointer, flags) => {
  socketOf(thread, descriptor);
  const header = readHeader(thread, pointer);
  return send(thread, descriptor, header.buffers, flags, header, filesToSend(thread, header));
};

/** A sender that has no name has no address either. */
function tellOfSender(thread: Thread, sender: Delivery["sender"], pointer: number, sizePointer: number): void {
  if (pointer === 0) return;
  if (sender?.name === undefined) thread.memory.put(sizePointer, [0], "4");
  else writeAddress(thread, sender.name, pointer, sizePointer);
}

function controlMessage(type: number, integers: readonly number[]): Buffer {
  const size = CONTROL_HEADER + 4 * integers.length;
  return pack([size, SOL_SOCKET, type, ...integers], "8".padEnd(3 + integers.length, "4"), aligned(size));
}

const recvmsg: Handler = (thread, descriptor, pointer, flags) => {
  const { memory, descriptors } = thread;
  const wantsCredentials = socketOf(thread, descriptor).switches.has(SO_PASSCRED);
  const { name, buffers, control, controlSize } = readHeader(thread, pointer);
  return receive(thread, descriptor, buffers, flags, ({ files, sender }, wasCut) => {
    const size = control === 0 ? 0 : controlSize;
    const hasCredentials = wantsCredentials && sender !== undefined;
    const first = hasCredentials ? controlMessage(SCM_CREDENTIALS, [sender.pid, ...credentials()]) : Buffer.alloc(0);
    const credentialsFit = !hasCredentials || size >= CONTROL_HEADER + CREDENTIALS_SIZE;
    const room = Math.max(Math.floor((size - first.length - CONTROL_HEADER) / 4), 0);
    const numbers = files
      .slice(0, room)
      .flatMap((file) => unlessFailed(() => descriptors.install(file, flags & MSG.CMSG_CLOEXEC ? O.CLOEXEC : 0)) ?? []);
    const messages = [
      ...(credentialsFit ? [first] : []),
      ...(numbers.length > 0 ? [controlMessage(SCM_RIGHTS, numbers)] : []),
    ];
    const bytes = Buffer.concat(messages).subarray(0, size);
    memory.write(control, bytes);
    tellOfSender(thread, sender, name, pointer + NAME_SIZE);
    memory.put(pointer + CONTROL_SIZE, [bytes.length]);
    const cuts = (wasCut ? MSG.TRUNC : 0) | (numbers.length < files.length || !credentialsFit ? MSG.CTRUNC : 0);
    memory.put(pointer + FLAGS, [cuts | (flags & MSG.CMSG_CLOEXEC)], "4");
  });
};

const sendto: Handler = (thread, descriptor, address, size, flags, name, nameSize) =>
  send(thread, descriptor, [[address, size]], flags, { name, nameSize: name === 0 ? 0 : nameSize });

const recvfrom: Handler = (thread, descriptor, address, size, flags, name, sizePointer) =>
  receive(thread, descriptor, [[address, size]], flags, ({ sender }) =>
    tellOfSender(thread, sender, name, sizePointer),
  );

export const MESSAGE_CALLS: Calls = {
  sendto: ["ibzxpi", sendto],
  recvfrom: ["ipzxpp", recvfrom],
  sendmsg: ["ipx", sendmsg],
  recvmsg: ["ipx", recvmsg],
};
