import { toCount } from "../../../arguments.js";
import type { Device } from "../../../index.js";
import type { Line } from "../register-block.js";
import { CpuInterface, type InterruptInputs } from "./cpu-interface.js";
import { Distributor } from "./distributor.js";
import { FIRST_PPI, INTERRUPT_COUNT, type Interrupt, Interrupts } from "./interrupts.js";

const MAX_CORES = 8;

/** Arm's interrupt controller: version 2, without the security and virtualisation extensions. */
export class Gic {
  readonly distributor: Device;
  readonly cpuInterface: Device;
  private readonly interrupts: Interrupts;

  constructor(cores: readonly InterruptInputs[]) {
    if (!(cores?.length >= 1 && cores.length <= MAX_CORES))
      throw new RangeError(`cores must have 1 to ${MAX_CORES} items`);
    const interrupts = new Interrupts(cores.length, () => {
      for (const each of interfaces) each.driveLines();
    });
    const interfaces: CpuInterface[] = cores.map((inputs, core) => new CpuInterface(interrupts, core, inputs));
    this.interrupts = interrupts;
    this.distributor = new Distributor(interrupts);
    this.cpuInterface = {
      read: (offset, size) => interfaces[interrupts.accessor].read(offset, size),
      write: (offset, size, value) => interfaces[interrupts.accessor].write(offset, size, value),
    };
  }

  /** Says which core is about to run. Each has its own copy of some registers, at the same addresses. */
  select(core: number): void {
    this.interrupts.accessor = toCount("core", core, this.interrupts.cores - 1);
  }

  /** The input for an interrupt ID. Those from 16 to 31 are private, and each core has its own. */
  line(id: number, core: number = 0): Line {
    const { interrupts } = this;
    if (toCount("id", id, INTERRUPT_COUNT - 1) < FIRST_PPI)
      throw new RangeError(`id ${id} is an SGI, which has no line`);
    const interrupt = interrupts.get(toCount("core", core, interrupts.cores - 1), id) as Interrupt;
    return (level) => {
      if (level === interrupt.level) return;
      interrupt.level = level;
      if (level && interrupt.isEdgeTriggered) interrupt.latched = 1;
      interrupts.review(interrupt);
      interrupts.onChange();
    };
  }
}
