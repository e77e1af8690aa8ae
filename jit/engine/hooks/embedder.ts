/** Calls the embedder on behalf of running code, and finds out whether that code may go on. */

import { addressAt, big } from "../../../runtime/bits.js";
import { CallOut, type CallOuts, LEAVE, SIZE_SHIFT } from "../../../runtime/call-outs.js";
import type { Core } from "../../../runtime/core.js";
import { checkAccess } from "../../../runtime/memory/guest-access.js";
import { Area } from "../../../runtime/memory/layout.js";
import { READ, WRITE } from "../../../runtime/memory/mappings.js";
import { readDatum, writeDatum } from "../../../runtime/memory/transfer.js";
import { Offset } from "../../../runtime/registers.js";
import { SystemCore } from "../../../runtime/system/core.js";
import { probeVirtual, transferVirtual } from "../../../runtime/system/transfer.js";
import type { Barriers, Site } from "../barriers.js";
import type { Deadline } from "./deadline.js";
import { isSvc, isWait, readsRegister, type Services } from "./services.js";

/** The run that is going on. */
export interface Run {
  /** Told when a wait has retired. */
  waited(word: number): void;
  /** Told around the callbacks of an SVC, which has retired. */
  enterSvc(): void;
  leaveSvc(): void;
}

export class Embedder implements CallOuts {
  /** The budget with which the hooks at `Barriers.calledAt` were called, or with which a later slice began. */
  calledWith = 0;
  /** That of the run which is going on. */
  deadline: Deadline | undefined = undefined;
  /** What a callback, or an access, has thrown while compiled code was waiting for it. */
  failure: { readonly thrown: unknown } | undefined = undefined;

  constructor(
    private readonly core: Core,
    private readonly barriers: Barriers,
    private readonly services: Services,
    private readonly run: Run,
  ) {}

  /** The commonest call is kept short, since it can come before every instruction. */
  readonly call = (request: number, a: number, b: number): number => {
    const { core, barriers } = this;
    try {
      if (request !== CallOut.Hooks) return this.perform(request, a, b);
      const site = barriers.site(a);
      // Its hooks may have been called just before the code was entered.
      if (b === this.calledWith && site.pc === barriers.calledAt) return 0;
      this.calledWith = b;
      this.callHooks(site);
    } catch (thrown) {
      this.failure = { thrown };
      core.endCallOut();
      return LEAVE;
    }
    return this.deadline?.tick(1) || core.isDisturbed ? LEAVE : 0;
  };

  /** Calls the hooks of the instruction at the PC. */
  callHooks(site: Site): void {
    const { only } = site;
    this.barriers.calledAt = site.pc;
    if (only !== undefined) only(site.address);
    else this.callEach(site);
    if (this.core.isDisturbed) this.recover(site.pc);
  }

  /** Carries out the instruction at the PC, and charges it to the budget. */
  serve(word: number): void {
    const { core } = this;
    const { pc } = core;
    if (!isSvc(word) && !isWait(word)) this.moveRegister(word);
    core.pc = pc + 4;
    core.i32[Offset.BUDGET >> 2]--;
    if (isSvc(word)) this.callSvc((word >> 5) & 0xffff, pc);
    else if (isWait(word)) this.run.waited(word);
  }

  private callEach({ pc, address, hooks }: Site): void {
    const isArrival = addressAt(this.core.i32, Offset.ARRIVAL >> 2) === pc;
    for (let index = 0; index < hooks.length; index++) {
      const { callback, isForBlocks, removed } = hooks[index];
      if (!removed && (isArrival || !isForBlocks)) callback(address);
    }
  }

  /** Hooks that have left the PC where it was have not sent control anywhere, and are not called again. */
  private recover(pc: number): void {
    const { core } = this;
    core.space.enter(core);
    if (core.pc === pc) core.i32[Offset.REDIRECTED >> 2] = 0;
    else this.barriers.calledAt = -1;
  }

  private perform(request: number, a: number, b: number): number {
    const { core } = this;
    if (request === CallOut.Serve) this.serve(a);
    else this.access(request, a, b);
    if (this.deadline?.tick(1)) core.disturb();
    // An instruction that has made an access goes on to its end.
    return request !== CallOut.Serve ? Area.REGISTERS + Offset.DATUM : core.isDisturbed ? LEAVE : 0;
  }

  private callSvc(immediate: number, pc: number): void {
    const { core, run } = this;
    const hooks = this.services.svcHooks;
    run.enterSvc();
    try {
      for (let index = 0; index < hooks.length; index++) {
        const { callback, removed } = hooks[index];
        if (!removed) callback(immediate);
      }
    } catch (thrown) {
      core.pc = pc;
      core.i32[Offset.BUDGET >> 2]++;
      throw thrown;
    }
    core.space.enter(core);
    run.leaveSvc();
  }

  private moveRegister(word: number): void {
    const { core } = this;
    const { read, write } = this.services.handlerOf(word);
    const offset = Offset.X + 8 * (word & 31);
    const isZero = (word & 31) === 31;
    if (readsRegister(word)) {
      const value = core.callOut(read as () => bigint);
      if (!isZero) core.write(offset, 8, value);
    } else {
      core.callOut(() => write?.(isZero ? 0n : core.read(offset, 8)));
    }
  }

  private access(request: number, low: number, high: number): void {
    const { core } = this;
    const kind = request & ((1 << SIZE_SHIFT) - 1);
    const size = request >> SIZE_SHIFT;
    if (core instanceof SystemCore) accessVirtual(core, kind, (big(high) << 32n) | big(low >>> 0), size);
    else if (kind === CallOut.Read) readDatum(core, low, high, size);
    else if (kind === CallOut.Write) writeDatum(core, low, high, size);
    else checkAccess(core.space, low, high, size, kind === CallOut.TryRead ? "read" : "write");
  }
}

function accessVirtual(core: SystemCore, kind: CallOut, address: bigint, size: number): void {
  const shape = { size, element: size, kind: kind === CallOut.Read || kind === CallOut.TryRead ? READ : WRITE };
  const make = kind === CallOut.Read || kind === CallOut.Write ? transferVirtual : probeVirtual;
  make(core, BigInt.asUintN(64, address), shape);
}
