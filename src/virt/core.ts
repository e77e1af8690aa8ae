import type { GdbStub } from "../gdb/index.js";
import type { Cpu, RunOptions, Stop } from "../index.js";
import type { InterruptInputs } from "./devices/gic/cpu-interface.js";

const UNDEFINED_SYNDROME = 0x200_0000;
/** Bits of PSTATE: SPSel, and that with EL1 and all of DAIF. */
const [OWN_STACK, MASKED_ON_OWN_STACK] = [1, 0x3c5];

/** A `Cpu`, with its power state and its interrupt inputs. */
export class Core implements InterruptInputs {
  /** A waiting core is in WFI, or is suspended. */
  state: "off" | "running" | "waiting" = "off";
  private readonly lines = { irq: false, fiq: false };
  private defersInterrupts = false;

  constructor(
    readonly cpu: Cpu,
    readonly index: number,
  ) {}

  set irq(level: boolean) {
    this.lines.irq = level;
    this.cpu.irq = level && !this.defersInterrupts;
  }

  set fiq(level: boolean) {
    this.lines.fiq = level;
    this.cpu.fiq = level && !this.defersInterrupts;
  }

  /** Whether it has anything to do. A step in GDB ends a wait, as the architecture lets anything do. */
  isRunnable(stub: GdbStub | undefined): boolean {
    if (this.state === "off" || stub?.mayRun(this.thread) === false) return false;
    return this.state === "running" || this.lines.irq || this.lines.fiq || stub?.defersInterrupts(this.thread) === true;
  }

  run(options: RunOptions, stub: GdbStub | undefined): Stop {
    const { cpu, thread } = this;
    this.deferInterrupts(stub?.defersInterrupts(thread) ?? false);
    const stop = stub === undefined ? cpu.run(options) : stub.run(thread, cpu, options);
    this.state = stop.reason === "wait" && cpu.isIdle ? "waiting" : "running";
    if (stop.reason === "smc") takeAsUndefined(cpu);
    return stop;
  }

  /** As `cpuTarget` numbers them. */
  private get thread(): number {
    return this.index + 1;
  }

  private deferInterrupts(defers: boolean): void {
    if (defers === this.defersInterrupts) return;
    this.defersInterrupts = defers;
    Object.assign(this, this.lines);
  }
}

/** Without EL3 an SMC is undefined, so this enters that exception as the core would have. */
function takeAsUndefined(cpu: Cpu): void {
  const { pstate } = cpu;
  cpu.setSystemRegister("ESR_EL1", UNDEFINED_SYNDROME);
  cpu.setSystemRegister("ELR_EL1", cpu.pc - 4n);
  cpu.setSystemRegister("SPSR_EL1", pstate);
  cpu.pstate = (pstate | MASKED_ON_OWN_STACK) >>> 0;
  cpu.pc = cpu.getSystemRegister("VBAR_EL1") + (pstate & OWN_STACK ? 0x200n : 0n);
}
