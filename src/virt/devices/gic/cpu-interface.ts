import { RegisterBlock } from "../register-block.js";
import type { Interrupt, Interrupts } from "./interrupts.js";

/** What a GIC drives. A `Cpu` in system mode is one. */
export interface InterruptInputs {
  irq: boolean;
  fiq: boolean;
}

const Register = {
  CTLR: 0x00,
  PMR: 0x04,
  BPR: 0x08,
  IAR: 0x0c,
  EOIR: 0x10,
  RPR: 0x14,
  HPPIR: 0x18,
  ABPR: 0x1c,
  AIAR: 0x20,
  AEOIR: 0x24,
  AHPPIR: 0x28,
  APR: 0xd0,
  IIDR: 0xfc,
  DIR: 0x1000,
} as const;

/** Bits 0 and 1 enable the two groups. */
const Control = { ACK_CTL: 1 << 2, FIQ_EN: 1 << 3, CBPR: 1 << 4, EOI_MODE: 1 << 9, ALL: 0x21f } as const;
/** The IDs for "the most urgent interrupt is of group 1, which this register does not serve", and for none. */
const [OTHER_GROUP, SPURIOUS] = [1022, 1023];
const IDLE_PRIORITY = 0xff;
const VERSION_2_BY_ARM = 0x2043b;

const lowestBit = (bits: number): number => 31 - Math.clz32(bits & -bits);

/** One core's side of the GIC: it masks by priority, and acknowledges and ends interrupts. */
export class CpuInterface extends RegisterBlock {
  private control = 0;
  private priorityMask = 0;
  /** BPR and ABPR, which say how many low bits of a priority do not count for preemption. */
  private readonly binaryPoints = [0, 1];
  /** A bit for each of the 128 preemption levels at which an interrupt is being handled. */
  private readonly activePriorities = new Int32Array(4);

  constructor(
    private readonly interrupts: Interrupts,
    private readonly core: number,
    private readonly inputs: InterruptInputs,
  ) {
    super();
  }

  driveLines(): void {
    const interrupt = this.unmasked();
    const isSignalled = interrupt !== undefined && this.preempts(interrupt);
    const isFast = isSignalled && interrupt.group === 0 && (this.control & Control.FIQ_EN) !== 0;
    this.inputs.irq = isSignalled && !isFast;
    this.inputs.fiq = isFast;
  }

  protected readRegister(offset: number): number {
    switch (offset) {
      case Register.CTLR:
        return this.control;
      case Register.PMR:
        return this.priorityMask;
      case Register.BPR:
      case Register.ABPR:
        return this.binaryPoints[Number(offset === Register.ABPR)];
      case Register.IAR:
      case Register.AIAR:
        return this.acknowledge(offset === Register.AIAR);
      case Register.RPR:
        return this.runningPriority;
      case Register.HPPIR:
      case Register.AHPPIR:
        return this.identify(this.unmasked(), offset === Register.AHPPIR);
      case Register.IIDR:
        return VERSION_2_BY_ARM;
      default:
        return this.activePriorities[(offset - Register.APR) / 4] ?? 0;
    }
  }

  protected writeRegister(offset: number, value: number): void {
    if (offset === Register.CTLR) this.control = value & Control.ALL;
    else if (offset === Register.PMR) this.priorityMask = value & 0xff;
    else if (offset === Register.BPR) this.binaryPoints[0] = value & 7;
    else if (offset === Register.ABPR) this.binaryPoints[1] = Math.max(value & 7, 1);
    else if (offset === Register.EOIR || offset === Register.AEOIR) this.end(this.named(value));
    else if (offset === Register.DIR && this.control & Control.EOI_MODE) deactivate(this.named(value));
    else if (offset >= Register.APR && offset < Register.APR + 16)
      this.activePriorities[(offset - Register.APR) / 4] = value;
    this.interrupts.onChange();
  }

  private get runningPriority(): number {
    const words = this.activePriorities;
    for (let at = 0; at < words.length; at++) if (words[at] !== 0) return 2 * (32 * at + lowestBit(words[at]));
    return IDLE_PRIORITY;
  }

  private groupPriority({ group, priority }: Interrupt): number {
    const ignored = group === 1 && !(this.control & Control.CBPR) ? this.binaryPoints[1] : this.binaryPoints[0] + 1;
    return (priority >> ignored) << ignored;
  }

  private unmasked(): Interrupt | undefined {
    const interrupt = this.interrupts.mostUrgent(this.core);
    if (interrupt === undefined || !((this.control >> interrupt.group) & 1)) return undefined;
    return interrupt.priority < this.priorityMask ? interrupt : undefined;
  }

  private preempts({ priority }: Interrupt): boolean {
    return priority < this.runningPriority;
  }

  /** The aliased registers serve group 1. The others serve group 0, and group 1 too if the control says so. */
  private identify(interrupt: Interrupt | undefined, isAliased: boolean): number {
    if (interrupt === undefined || (isAliased && interrupt.group === 0)) return SPURIOUS;
    if (!isAliased && interrupt.group === 1 && !(this.control & Control.ACK_CTL)) return OTHER_GROUP;
    return interrupt.id | (lowestBit(interrupt.latched || 1) << 10);
  }

  private acknowledge(isAliased: boolean): number {
    const interrupt = this.unmasked();
    const identity = this.identify(interrupt, isAliased);
    if (interrupt === undefined || identity === SPURIOUS || identity === OTHER_GROUP) return identity;
    if (!this.preempts(interrupt)) return SPURIOUS;
    const level = this.groupPriority(interrupt) / 2;
    this.activePriorities[level >> 5] |= 1 << level;
    interrupt.isActive = true;
    interrupt.latched &= interrupt.latched - 1;
    this.interrupts.review(interrupt);
    this.interrupts.onChange();
    return identity;
  }

  private end(interrupt: Interrupt | undefined): void {
    const running = this.runningPriority;
    if (interrupt === undefined || running === IDLE_PRIORITY) return;
    this.activePriorities[running >> 6] &= ~(1 << (running / 2));
    if (!(this.control & Control.EOI_MODE)) deactivate(interrupt);
  }

  private named(identity: number): Interrupt | undefined {
    return this.interrupts.get(this.core, identity & 0x3ff);
  }
}

function deactivate(interrupt: Interrupt | undefined): void {
  if (interrupt !== undefined) interrupt.isActive = false;
}
