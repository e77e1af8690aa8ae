/** The system registers of EL1 and EL0 in system mode, but for those that every `Cpu` has. */

import { big, times } from "../../../runtime/bits.js";
import { TBID_BITS } from "../../../runtime/code-fields.js";
import { Offset, Sys } from "../../../runtime/registers.js";
import { Smcr } from "../../../runtime/streaming.js";
import { Mdscr, OSLK, OSLM, Pstate, Sctlr } from "../../../runtime/system/controls.js";
import type { SystemCore } from "../../../runtime/system/core.js";
import { COMPARATORS } from "../../../runtime/system/debug.js";
import { controlAt, ENABLE, IMASK, TIMERS, type Timer } from "../../../runtime/system/timers.js";
import type { Feature, Features } from "../features.js";
import { CONSTANT_REGISTERS, constantRegisterValue } from "../identification.js";
import { KEY_ENABLES, KEY_REGISTERS } from "../keys.js";
import { Bank } from "../lifter.js";

/** A register that has only a `place` or a `value` is compiled in line. The functions are the evaluator's to call. */
export interface SystemRegister {
  /** The index of the doubleword of the register file that holds it. */
  readonly place?: number;
  /** What it reads as if it has no place. */
  readonly value?: (features: Features) => bigint;
  /** The bits that a write keeps, for a register that can be written. */
  readonly mask?: bigint;
  /** Those of them that it keeps only with a feature. */
  readonly optional?: readonly [feature: Feature, bits: bigint];
  readonly read?: (core: SystemCore) => bigint;
  /** Takes the masked value, and puts it in its place if it has one. */
  readonly write?: (core: SystemCore, value: bigint) => void;
  /** EL0 may use it while any of these bits of a control are set, and otherwise traps. Without this, it is undefined there. */
  readonly openedBy?: readonly [place: number, bits: number];
  readonly needs?: Feature;
  /** The banks whose access traps cover it. */
  readonly banks?: number;
}

export function maskOf({ mask = -1n, optional }: SystemRegister, features: Features): bigint {
  return optional === undefined || features[optional[0]] ? mask : mask & ~optional[1];
}

const ALL = 2n ** 64n - 1n;
const WORD = 2n ** 32n - 1n;
export const SCTLR: number = Offset.SCTLR_EL1 / 8;

/** The bits of SCTLR_EL1 that translation depends on, and those for big-endian data, which there is none of. */
const [SCTLR_TRANSLATION, SCTLR_ENDIANNESS] = [Sctlr.M | Sctlr.A | Sctlr.WXN, 3n << 24n];
const FA64 = BigInt(Smcr.FA64 >>> 0);
const SCTLR_ENTP2 = 2 ** 60;
const TCR_A1 = 1 << 22;
/** Of CNTKCTL_EL1. */
const [EL0PCTEN, EL0VCTEN, EL0VTEN, EL0PTEN] = [1 << 0, 1 << 1, 1 << 8, 1 << 9];

const plain = (place: number, mask: bigint = ALL): SystemRegister => ({ place, mask });
const constant = (value: bigint): SystemRegister => ({ value: () => value });
/** It reads as zero, and ignores writes. */
const RESERVED: SystemRegister = { ...constant(0n), mask: 0n };

/** @param changed told after each write, of the bits that it has flipped */
function control(place: number, mask: bigint, changed: (core: SystemCore, flipped: bigint) => void): SystemRegister {
  return {
    place,
    mask,
    write(core, value) {
      const flipped = core.u64[place] ^ value;
      core.u64[place] = value;
      changed(core, flipped);
    },
  };
}

const alert = (core: SystemCore): void => core.alert();

function reconfigure({ mmu }: SystemCore, flipped: bigint): void {
  if (flipped !== 0n) mmu.reconfigure();
}

function updateDebug(core: SystemCore): void {
  if (core.debug.update()) core.mmu.forgetAll();
  core.alert();
}

function translationBase(half: number): SystemRegister {
  return control(Sys.TTBR0_EL1 + half, ALL, ({ mmu, i32 }, flipped) => {
    const holdsAsid = (i32[2 * Sys.TCR_EL1] & TCR_A1 ? 1 : 0) === half;
    if (holdsAsid && flipped >> 48n !== 0n) mmu.forgetAsid();
    if (BigInt.asUintN(48, flipped) !== 0n) mmu.forgetHalf(half);
  });
}

/** The embedder's clock may do anything, so within an instruction it is called as a hook is. */
function count(core: SystemCore): bigint {
  return BigInt.asUintN(64, core.callOut(core.clock));
}

function tellOfTimer(core: SystemCore): void {
  for (const hook of core.timerHooks) core.callOut(hook);
}

function timerRegisters(prefix: string, timer: Timer, enable: number): Record<string, SystemRegister> {
  const openedBy = [Sys.CNTKCTL_EL1, enable] as const;
  return {
    [`${prefix}_CTL_EL0`]: {
      ...control(timer, big(ENABLE | IMASK), tellOfTimer),
      read: (core) => controlAt(core, timer, count(core)),
      openedBy,
    },
    [`${prefix}_CVAL_EL0`]: { ...control(timer + 1, ALL, tellOfTimer), openedBy },
    [`${prefix}_TVAL_EL0`]: {
      mask: WORD,
      read: (core) => BigInt.asUintN(32, -count(core) + core.u64[timer + 1]),
      write(core, value) {
        const deadline = count(core) + BigInt.asIntN(32, value);
        core.u64[timer + 1] = deadline;
        tellOfTimer(core);
      },
      openedBy,
    },
  };
}

function comparatorRegisters(n: number): Record<string, SystemRegister> {
  const [breakpoint, watchpoint] = [Sys.DBGBVR0_EL1 + 2 * n, Sys.DBGWVR0_EL1 + 2 * n];
  return {
    [`DBGBVR${n}_EL1`]: control(breakpoint, ALL - 3n, updateDebug),
    [`DBGBCR${n}_EL1`]: control(breakpoint + 1, 0x00ff_e1e7n, updateDebug),
    [`DBGWVR${n}_EL1`]: control(watchpoint, ALL - 3n, updateDebug),
    [`DBGWCR${n}_EL1`]: control(watchpoint + 1, 0x1f1f_ffffn, updateDebug),
  };
}

/** What the ID registers have besides the features, in place of what Linux shows to a program. */
const IDENTITY: Readonly<Record<string, (shown: bigint) => bigint>> = {
  // CSV2 and CSV3: nothing is speculated.
  ID_AA64PFR0_EL1: (shown) => shown | (1n << 56n) | (1n << 60n),
  // Armv8's debug architecture, whose breakpoints can all match a context.
  ID_AA64DFR0_EL1: (shown) => shown | (big(COMPARATORS - 1) * 0x1010_1000n),
  // 48 bits of physical address, 16 of ASID, and only the 4 KiB granule.
  ID_AA64MMFR0_EL1: () => 0x0f00_0025n,
  // PAN.
  ID_AA64MMFR1_EL1: (shown) => shown | (1n << 20n),
  // Small translation tables, traps for the ID space, and E0PD.
  ID_AA64MMFR2_EL1: (shown) => shown | (1n << 28n) | (1n << 36n) | (1n << 60n),
};

function identityRegisters(): Record<string, SystemRegister> {
  const entries = Object.entries(CONSTANT_REGISTERS).map(([name, register]): [string, SystemRegister] => {
    const adjust = IDENTITY[name] ?? ((shown: bigint) => shown);
    return [name, { value: (features) => adjust(constantRegisterValue(register, features)) }];
  });
  return Object.fromEntries(entries);
}

function makeTable(): Record<string, SystemRegister> {
  const identity = identityRegisters();
  return {
    ...identity,
    MPIDR_EL1: { place: Sys.MPIDR_EL1 },
    AIDR_EL1: constant(0n),
    // One level of separate caches, each of 32 KiB in four ways, that need no maintenance.
    CLIDR_EL1: constant(3n),
    CCSIDR_EL1: constant(0x000f_e01an),
    CSSELR_EL1: plain(Sys.CSSELR_EL1, 15n),
    CTR_EL0: { ...identity.CTR_EL0, openedBy: [SCTLR, Sctlr.UCT] },

    SPSEL: { place: Sys.SPSEL, mask: 1n, write: (core, value) => core.selectStack(Number(value)) },
    DAIF: { ...plain(Sys.DAIF, big(Pstate.DAIF)), openedBy: [SCTLR, Sctlr.UMA] },
    PAN: { place: Sys.PAN, mask: big(Pstate.PAN), write: (core, value) => core.setPan(Number(value)) },
    SP_EL0: plain(Sys.SP_EL0),

    VBAR_EL1: plain(Sys.VBAR_EL1, ALL - 0x7ffn),
    ELR_EL1: plain(Sys.ELR_EL1),
    SPSR_EL1: plain(Sys.SPSR_EL1),
    ESR_EL1: plain(Sys.ESR_EL1),
    FAR_EL1: plain(Sys.FAR_EL1),
    AFSR0_EL1: RESERVED,
    AFSR1_EL1: RESERVED,
    ISR_EL1: { read: ({ lines }) => big(lines) },
    RVBAR_EL1: constant(0n),

    SCTLR_EL1: {
      ...control(SCTLR, ALL - SCTLR_ENDIANNESS, (core, flipped) => {
        reconfigure(core, flipped & big(SCTLR_TRANSLATION));
        core.alert();
      }),
      optional: ["pauth", big(KEY_ENABLES)],
    },
    ACTLR_EL1: RESERVED,
    CPACR_EL1: control(Offset.CPACR_EL1 / 8, ALL, alert),
    ZCR_EL1: { ...control(Sys.ZCR_EL1, 15n, alert), needs: "sve", banks: Bank.Sve },
    SMCR_EL1: {
      ...control(Offset.SMCR_EL1 / 8, FA64 | big(Smcr.LEN), alert),
      optional: ["sme_fa64", FA64],
      needs: "sme",
      banks: Bank.Sme,
    },
    // No core shares its streaming unit, so there are no priorities.
    SMIDR_EL1: { ...constant(0n), needs: "sme" },
    SMPRI_EL1: { ...RESERVED, needs: "sme" },
    TPIDR2_EL0: { ...plain(Offset.TPIDR2_EL0 / 8), needs: "sme", openedBy: [SCTLR, SCTLR_ENTP2] },
    TTBR0_EL1: translationBase(0),
    TTBR1_EL1: translationBase(1),
    TCR_EL1: { ...control(Sys.TCR_EL1, ALL, reconfigure), optional: ["pauth", TBID_BITS] },
    MAIR_EL1: control(Sys.MAIR_EL1, ALL, reconfigure),
    AMAIR_EL1: RESERVED,
    PAR_EL1: plain(Sys.PAR_EL1),
    CONTEXTIDR_EL1: plain(Sys.CONTEXTIDR_EL1, WORD),
    TPIDR_EL1: plain(Sys.TPIDR_EL1),
    ...Object.fromEntries(
      KEY_REGISTERS.map((name, n) => [name, { ...plain(Offset.POINTER_KEYS / 8 + n), needs: "pauth" }]),
    ),
    // There are no limited ordering regions.
    LORID_EL1: { ...constant(0n), needs: "lor" },
    ...Object.fromEntries(
      ["LORSA", "LOREA", "LORN", "LORC"].map((name) => [`${name}_EL1`, { ...RESERVED, needs: "lor" }]),
    ),

    CNTFRQ_EL0: { ...plain(Sys.CNTFRQ_EL0, WORD), openedBy: [Sys.CNTKCTL_EL1, EL0PCTEN | EL0VCTEN] },
    CNTPCT_EL0: { read: count, openedBy: [Sys.CNTKCTL_EL1, EL0PCTEN] },
    CNTVCT_EL0: { read: count, openedBy: [Sys.CNTKCTL_EL1, EL0VCTEN] },
    CNTKCTL_EL1: plain(Sys.CNTKCTL_EL1, 0x3ffn),
    ...timerRegisters("CNTP", TIMERS.physical, EL0PTEN),
    ...timerRegisters("CNTV", TIMERS.virtual, EL0VTEN),

    MDSCR_EL1: control(Sys.MDSCR_EL1, big(Mdscr.SS | Mdscr.KDE | Mdscr.MDE) | (1n << 12n), updateDebug),
    MDCCINT_EL1: plain(Sys.MDCCINT_EL1, 3n << 29n),
    MDRAR_EL1: constant(0n),
    OSLSR_EL1: { place: Sys.OSLSR_EL1 },
    OSLAR_EL1: {
      mask: 1n,
      write(core, value) {
        core.i32[2 * Sys.OSLSR_EL1] = value === 0n ? OSLM : OSLM | OSLK;
        core.alert();
      },
    },
    OSDLR_EL1: control(Sys.OSDLR_EL1, 1n, alert),
    ...Object.assign({}, ...times(COMPARATORS, comparatorRegisters)),
  };
}

let table: ReadonlyMap<string, SystemRegister> | undefined;

/** By Arm's names, in upper case. */
export function systemRegisters(): ReadonlyMap<string, SystemRegister> {
  table ??= new Map(Object.entries(makeTable()));
  return table;
}
