/** The state that the GIC's distributor and CPU interfaces share. */

import { times } from "../../../../runtime/bits.js";

/** IDs below the first are software-generated (SGIs), and those below the second are private to each core. */
export const [FIRST_PPI, FIRST_SPI, INTERRUPT_COUNT] = [16, 32, 288];

export class Interrupt {
  group = 0;
  /** Lower is more urgent. */
  priority = 0;
  isEnabled: boolean;
  isEdgeTriggered: boolean;
  isActive = false;
  /** The input wire. */
  level = false;
  /** Set by an edge or by software, until it is acknowledged. An SGI has a bit for each core that has sent it. */
  latched = 0;

  /** @param targets a bit for each core that it is sent to */
  constructor(
    readonly id: number,
    public targets: number,
  ) {
    this.isEnabled = this.isEdgeTriggered = this.isSgi;
  }

  get isSgi(): boolean {
    return this.id < FIRST_PPI;
  }

  get isPending(): boolean {
    return this.latched !== 0 || (this.level && !this.isEdgeTriggered);
  }
}

export class Interrupts {
  /** A bit for each group that the distributor forwards. */
  enabledGroups = 0;
  /** The core that is making accesses. */
  accessor = 0;
  private readonly byCore: readonly (readonly Interrupt[])[];
  /** Few are pending at a time, so only these are searched. */
  private readonly pending = new Set<Interrupt>();

  /** @param onChange told when the cores' lines may have to change */
  constructor(
    readonly cores: number,
    readonly onChange: () => void,
  ) {
    // With one core, there is no choice of target.
    const shared = times(INTERRUPT_COUNT - FIRST_SPI, (n) => new Interrupt(FIRST_SPI + n, cores === 1 ? 1 : 0));
    this.byCore = times(cores, (core) => [...times(FIRST_SPI, (id) => new Interrupt(id, 1 << core)), ...shared]);
  }

  get allCores(): number {
    return (1 << this.cores) - 1;
  }

  get(core: number, id: number): Interrupt | undefined {
    return this.byCore[core][id];
  }

  /** To be called after changing whether an interrupt is pending. */
  review(interrupt: Interrupt): void {
    if (interrupt.isPending) this.pending.add(interrupt);
    else this.pending.delete(interrupt);
  }

  /** What the distributor forwards to a core. Of equal priorities, the lowest ID wins. */
  mostUrgent(core: number): Interrupt | undefined {
    let best: Interrupt | undefined;
    for (const each of this.pending) {
      if (!each.isEnabled || each.isActive || !((each.targets >> core) & (this.enabledGroups >> each.group) & 1))
        continue;
      if (best === undefined || (each.priority - best.priority || each.id - best.id) < 0) best = each;
    }
    return best;
  }
}
