/** `a64jit run -g`: runs a program for the first GDB that connects. */

import { once } from "node:events";
import { type AddressInfo, createServer, type Server, type Socket } from "node:net";
import { isatty } from "node:tty";
import { Debugger } from "../linux/debug/debugger.js";
import type { ProgramOptions, RunningProgram } from "../linux/index.js";
import { runInTurns } from "../linux/run/drive.js";
import { Scheduler } from "../linux/run/scheduler.js";
import { startRun } from "../linux/run/start.js";
import { CommandError, complain, ENDING_SIGNALS } from "./output.js";
import type { GdbAddress } from "./values.js";

const LOOPBACK = "127.0.0.1";
/** Node would cut a longer path short in silence, and listen on another file. */
const LONGEST_SOCKET_PATH = 103;

const REASONS: Readonly<Record<string, string>> = {
  EADDRINUSE: "it is in use, or the file exists",
  EACCES: "permission denied, or no such folder",
  ENOENT: "no such folder",
};

async function listen(server: Server, address: GdbAddress): Promise<void> {
  const refuse = (reason: string): never => {
    throw new CommandError(`cannot listen for GDB on ${address}: ${reason}`);
  };
  if (typeof address === "number") {
    server.listen(address, LOOPBACK);
  } else {
    if (Buffer.byteLength(address) > LONGEST_SOCKET_PATH) refuse(`the path is over ${LONGEST_SOCKET_PATH} bytes long`);
    // Whoever connects controls the guest, so the socket is its owner's alone. Node takes a bare number for a port.
    const mask = process.umask(0o177);
    server.listen({ path: address.includes("/") ? address : `./${address}` });
    process.umask(mask);
  }
  await once(server, "listening").catch(({ code }) => refuse(REASONS[code] ?? code));
}

/** Takes one connection, and stops listening. Closing the server removes its socket's file. */
export async function acceptGdb(address: GdbAddress): Promise<Socket> {
  const server = createServer({ noDelay: true });
  server.maxConnections = 1;
  const giveUp = (signal: string): void => {
    server.close();
    process.kill(process.pid, signal);
  };
  for (const signal of ENDING_SIGNALS) process.once(signal, giveUp);
  try {
    await listen(server, address);
    const where = typeof address === "number" ? `${LOOPBACK}:${(server.address() as AddressInfo).port}` : address;
    if (address === 0 || isatty(2)) complain(`waiting for GDB on ${where}`);
    const [socket] = await once(server, "connection");
    return socket;
  } finally {
    server.close();
    for (const signal of ENDING_SIGNALS) process.off(signal, giveUp);
  }
}

/** Like `startProgram`, once GDB has connected. The guest is stopped at its first instruction. */
export async function debugProgram(
  program: string,
  options: ProgramOptions,
  address: GdbAddress,
): Promise<RunningProgram> {
  const scheduler = new Scheduler(startRun(program, options), true);
  const socket = await acceptGdb(address);
  const session = new Debugger(scheduler, (bytes) => socket.write(bytes));
  const { result, kill, wake } = runInTurns(scheduler);
  socket.on("data", (bytes) => {
    session.stub.receive(bytes);
    if (!session.holdsProcess) wake();
  });
  // An error closes the socket, which is all that there is to know of it.
  socket.on("error", () => {});
  socket.on("close", () => {
    session.stub.detach();
    wake();
  });
  const reported = result.then((ending) => {
    session.reportEnd(ending);
    socket.end();
    return ending;
  });
  return { result: reported, kill };
}
