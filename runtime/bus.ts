/** How a core makes the accesses that take the slow path: straight to its memory, or in system mode through its MMU. */

import type { Core } from "./core.js";
import { isReadable } from "./memory/first-fault.js";
import { WRITE } from "./memory/mappings.js";
import { load, probe, store } from "./memory/transfer.js";
import { Offset } from "./registers.js";
import { SystemCore } from "./system/core.js";
import { isVirtualReadable, probeVirtual, type Shape, transferVirtual } from "./system/transfer.js";

export interface Bus {
  /** Whether SP must be aligned when it is a base. */
  readonly checksStack: boolean;
  load(address: bigint, shape: Shape): bigint;
  store(address: bigint, shape: Shape, value: bigint): void;
  /** Throws the fault that an access would take, and does nothing else. */
  probe(address: bigint, shape: Shape): void;
  /** Whether a load that must not fault may read an element. */
  isReadable(address: bigint, size: number): boolean;
}

class DirectBus implements Bus {
  readonly checksStack = true;

  constructor(private readonly core: Core) {}

  load(address: bigint, { size }: Shape): bigint {
    return load(this.core, address, size);
  }

  store(address: bigint, { size }: Shape, value: bigint): void {
    store(this.core, address, size, value);
  }

  probe(address: bigint, { size, kind }: Shape): void {
    probe(this.core, address, size, kind === WRITE);
  }

  isReadable(address: bigint, size: number): boolean {
    return isReadable(this.core.space, address, size);
  }
}

class TranslatedBus implements Bus {
  constructor(private readonly core: SystemCore) {}

  get checksStack(): boolean {
    return this.core.checksStack;
  }

  load(address: bigint, shape: Shape): bigint {
    transferVirtual(this.core, address, shape);
    return this.core.read(Offset.DATUM, shape.size);
  }

  store(address: bigint, shape: Shape, value: bigint): void {
    this.core.write(Offset.DATUM, shape.size, value);
    transferVirtual(this.core, address, shape);
  }

  probe(address: bigint, shape: Shape): void {
    probeVirtual(this.core, address, shape);
  }

  isReadable(address: bigint, size: number): boolean {
    return isVirtualReadable(this.core, address, size);
  }
}

export const busOf = (core: Core): Bus => (core instanceof SystemCore ? new TranslatedBus(core) : new DirectBus(core));
