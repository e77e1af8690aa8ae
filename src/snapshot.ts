import type { MemoryImage } from "../runtime/memory/address-space.js";
import { Offset } from "../runtime/registers.js";
import { restoreZa, saveZa } from "../runtime/streaming.js";
import { describe } from "./arguments.js";
import type { Machine } from "./system-registers.js";

/** A `Cpu`'s registers and memory at one moment. It is opaque, and belongs to that `Cpu`. */
export class Snapshot {
  readonly #machine: Machine;
  readonly #registers: Uint8Array;
  readonly #za: Uint8Array | undefined;
  readonly #hooked: number;
  readonly #memory: MemoryImage;

  /** @internal */
  constructor(machine: Machine) {
    const { core, dispatcher } = machine;
    this.#machine = machine;
    this.#registers = core.u8.slice(0, Offset.STATE_END);
    this.#za = saveZa(core);
    this.#hooked = dispatcher.seat.barriers.calledAt;
    this.#memory = core.space.save();
  }

  /** @internal */
  static restore(snapshot: unknown, machine: Machine): void {
    if (!(snapshot instanceof Snapshot)) {
      throw new TypeError(`snapshot must be what snapshot() returned, not ${describe(snapshot)}`);
    }
    if (snapshot.#machine !== machine) throw new RangeError("snapshot was taken of another Cpu");
    const { core, dispatcher } = machine;
    if (core.isMidInstruction) throw new TypeError("snapshot cannot be restored from a memory callback: halt() first");
    core.space.restore(snapshot.#memory);
    core.rewind(snapshot.#registers);
    restoreZa(core, snapshot.#za);
    core.reload();
    core.space.reserve(core);
    dispatcher.seat.barriers.calledAt = snapshot.#hooked;
  }
}
