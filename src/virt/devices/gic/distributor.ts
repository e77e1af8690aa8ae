import { identification, RegisterBlock } from "../register-block.js";
import { FIRST_PPI, FIRST_SPI, INTERRUPT_COUNT, type Interrupt, type Interrupts } from "./interrupts.js";

const Register = { CTLR: 0x000, TYPER: 0x004, IIDR: 0x008, SGIR: 0xf00 } as const;
const IMPLEMENTER_ARM = 0x43b;
const PERIPHERAL_ID = [0x04, 0x00, 0x00, 0x00, 0x90, 0xb4, 0x2b, 0x00];

/** An array of registers with a field for each interrupt. */
interface Bank {
  readonly offset: number;
  readonly bits: 1 | 2 | 8;
  /** How many interrupts it covers, if not all. */
  readonly count?: number;
  read(interrupt: Interrupt, all: Interrupts): number | boolean;
  write(interrupt: Interrupt, value: number, all: Interrupts): void;
}

/** A bank in which writing 1 sets a state, and the one after it, in which writing 1 clears that. */
function setAndClear(offset: number, read: Bank["read"], change: (each: Interrupt, isSet: boolean) => void): Bank[] {
  return [true, false].map((isSet) => ({
    offset: isSet ? offset : offset + 0x80,
    bits: 1,
    read,
    write: (each, value) => value && change(each, isSet),
  }));
}

const sgiSources = { bits: 8, count: FIRST_PPI, read: ({ latched }: Interrupt) => latched } as const;

const BANKS: readonly Bank[] = [
  // IGROUPR
  { offset: 0x080, bits: 1, read: ({ group }) => group, write: (each, value) => (each.group = value) },
  // ISENABLER and ICENABLER
  ...setAndClear(
    0x100,
    ({ isEnabled }) => isEnabled,
    (each, isSet) => (each.isEnabled = isSet || each.isSgi),
  ),
  // ISPENDR and ICPENDR
  ...setAndClear(
    0x200,
    ({ isPending }) => isPending,
    (each, isSet) => (each.latched = each.isSgi ? each.latched : Number(isSet)),
  ),
  // ISACTIVER and ICACTIVER
  ...setAndClear(
    0x300,
    ({ isActive }) => isActive,
    (each, isSet) => (each.isActive = isSet),
  ),
  // IPRIORITYR
  { offset: 0x400, bits: 8, read: ({ priority }) => priority, write: (each, value) => (each.priority = value) },
  // ITARGETSR
  {
    offset: 0x800,
    bits: 8,
    read: ({ targets }, { cores }) => (cores > 1 ? targets : 0),
    write(each, value, { cores, allCores }) {
      if (cores > 1 && each.id >= FIRST_SPI) each.targets = value & allCores;
    },
  },
  // ICFGR
  {
    offset: 0xc00,
    bits: 2,
    read: ({ isEdgeTriggered }) => (isEdgeTriggered ? 2 : 0),
    write: (each, value) => (each.isEdgeTriggered = value >= 2 || each.isSgi),
  },
  // CPENDSGIR and SPENDSGIR
  { offset: 0xf10, ...sgiSources, write: (each, value) => (each.latched &= ~value) },
  { offset: 0xf20, ...sgiSources, write: (each, value, { allCores }) => (each.latched |= value & allCores) },
];

/** The GIC's registers for configuring and routing interrupts. */
export class Distributor extends RegisterBlock {
  constructor(private readonly interrupts: Interrupts) {
    super();
  }

  protected readRegister(offset: number): number {
    const { interrupts } = this;
    if (offset === Register.CTLR) return interrupts.enabledGroups;
    if (offset === Register.TYPER) return ((interrupts.cores - 1) << 5) | (INTERRUPT_COUNT / 32 - 1);
    if (offset === Register.IIDR) return IMPLEMENTER_ARM;
    let value = identification(offset, PERIPHERAL_ID);
    this.forEachField(offset, (bank, each, shift) => {
      value |= Number(bank.read(each, interrupts)) << shift;
    });
    return value;
  }

  protected writeRegister(offset: number, value: number, lanes: number): void {
    const { interrupts } = this;
    if (offset === Register.CTLR && lanes & 1) interrupts.enabledGroups = value & 3;
    if (offset === Register.SGIR && lanes === 0xffffffff) this.sendSgi(value);
    this.forEachField(offset, (bank, each, shift) => {
      if (!((lanes >>> shift) & 1)) return;
      bank.write(each, (value >>> shift) & ((1 << bank.bits) - 1), interrupts);
      interrupts.review(each);
    });
    interrupts.onChange();
  }

  /** Visits the fields of the register at an offset, if that is in a bank. */
  private forEachField(offset: number, visit: (bank: Bank, interrupt: Interrupt, shift: number) => void): void {
    const bank = BANKS.findLast((each) => each.offset <= offset);
    if (bank === undefined) return;
    const first = (8 * (offset - bank.offset)) / bank.bits;
    if (first >= (bank.count ?? INTERRUPT_COUNT)) return;
    for (let shift = 0; shift < 32; shift += bank.bits)
      visit(bank, this.interrupts.get(this.interrupts.accessor, first + shift / bank.bits) as Interrupt, shift);
  }

  private sendSgi(request: number): void {
    const { interrupts } = this;
    const sender = 1 << interrupts.accessor;
    // The filter chooses the list, all the others, the sender, or nothing.
    const targets = [request >> 16, ~sender, sender, 0][(request >> 24) & 3];
    for (let core = 0; core < interrupts.cores; core++) {
      if (!((targets >> core) & 1)) continue;
      const sgi = interrupts.get(core, request & 15) as Interrupt;
      sgi.latched |= sender;
      interrupts.review(sgi);
    }
  }
}
