/** Translation on another thread. Whoever has threads supplies the channel; nothing here waits for it. */

import type { Batch, Translated } from "./batch.js";

/** The guest's end of the line to a thread that runs `serve`. Its first message says that it is ready. */
export interface Channel {
  /** A batch is answered. A module is only to have its functions compiled, for all threads. */
  send(work: Batch | WebAssembly.Module): void;
  /** The next message, if one has come. It is called often, so it must be quick to find that none has. */
  receive(): Translated | "ready" | undefined;
}

/** A batch that has been sent. */
export interface Parcel {
  /** Set once it has come back. */
  result: Translated | undefined;
}

/** One thread serves all the cores of a process, and answers in order. */
export class Background {
  private channel: Channel | undefined = undefined;
  private state: "unwanted" | "starting" | "ready" | "unavailable" = "unwanted";
  private readonly sent: Parcel[] = [];

  /** @param open starts the thread, or returns undefined where there is none to be had */
  constructor(private readonly open: () => Channel | undefined) {}

  start(): void {
    if (this.state !== "unwanted") return;
    this.channel = this.open();
    this.state = this.channel === undefined ? "unavailable" : "starting";
  }

  get isReady(): boolean {
    if (this.state === "starting") this.poll();
    return this.state === "ready";
  }

  /** How many batches it has yet to answer. */
  get backlog(): number {
    if (this.sent.length > 0) this.poll();
    return this.sent.length;
  }

  send(batch: Batch): Parcel {
    const parcel = { result: undefined };
    this.channel?.send(batch);
    this.sent.push(parcel);
    return parcel;
  }

  /** Whether it is ready, or is expected to be soon. */
  get isComing(): boolean {
    return this.state === "starting" || this.state === "ready";
  }

  precompile(module: WebAssembly.Module): void {
    this.channel?.send(module);
  }

  poll(): void {
    for (let message = this.channel?.receive(); message !== undefined; message = this.channel?.receive()) {
      if (message === "ready") this.state = "ready";
      else (this.sent.shift() as Parcel).result = message;
    }
  }
}
