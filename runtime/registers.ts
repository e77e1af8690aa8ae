import { addressAt, big, highWord, wordOf } from "./bits.js";
import { DEFERRED, resolveFlags } from "./flags.js";
import { ZaArray } from "./za.js";

/** An SVE vector is made of 128-bit granules; a V register is granule 0 of its Z register. */
export const MAX_GRANULES = 16;

/** The first-fault register is kept as a seventeenth predicate. */
export const FFR = 16;

/** Byte offsets into the register file. The bundler puts the members of an enum in line. */
export enum Offset {
  /** X0 to X30, then SP. */
  X = 0,
  PC = 256,
  /** Four bits of flags, or a recipe for them (see `flags.ts`) on `FLAGS_A` and `FLAGS_B`. It has a doubleword to itself. */
  NZCV = 264,
  FPCR = 272,
  FPSR = 276,
  FLAGS_A = 280,
  FLAGS_B = 288,
  TPIDR_EL0 = 296,
  TPIDRRO_EL0 = 304,
  DIT = 312,
  /** The address of the last load-exclusive with its top bit flipped, so that zero means "none". */
  MONITOR_ADDRESS = 320,
  /** Where control last arrived other than by running on, while block hooks need to know. */
  ARRIVAL = 328,
  MONITOR_VALUE = 336,
  /** What coverage remembers of the last block. */
  LAST_BLOCK = 352,
  /** Whether the host has set the PC, and nothing has run since. */
  REDIRECTED = 360,
  /** Sixteen bytes that nothing writes. */
  ZERO = 368,
  /** Where compiled code reinterprets bits, and exchanges operands with helpers: 128 bytes. */
  SCRATCH = 384,

  // From here to `DATUM` is about the slice that is running, and is not the guest's.

  /** How many more instructions may retire in this slice. */
  BUDGET = 512,
  /** Which side exit WebAssembly has left by, or -1. */
  EXIT = 516,
  /** The number of the compiled WebAssembly function that is running, or that ran last. */
  FUNCTION = 520,
  /** The record of the block in which the cold tier has stopped. */
  BLOCK = 524,
  /** How many of the instructions of this slice compiled code has retired. */
  COMPILED = 532,
  /** Whether a callback has done something after which the code that called it may not go on. */
  DISTURBED = 536,
  /** In system mode, the size and kind of the access that the cold tier has missed the TLB with, or 0. Its address is in `DATUM`. */
  MISS = 540,
  /** The sixteen bytes of an access that takes the slow path; or the target and SP of a traced branch. */
  DATUM = 544,

  /** PSTATE.SM and PSTATE.ZA. */
  SVCR = 560,
  TPIDR2_EL0 = 568,
  Z = 576,
  /** After 32 vectors, 17 predicates: each has room for `MAX_GRANULES`. */
  P = Z + 32 * 16 * 16,
  P_END = P + 17 * 2 * 16,

  // From here to `STATE_END` is what code at EL0 cannot change, a doubleword each.

  /** PSTATE.EL. */
  EL = P_END,
  CPACR_EL1 = EL + 8,
  CPTR_EL2 = EL + 16,
  CPTR_EL3 = EL + 24,
  SCTLR_EL1 = EL + 32,
  /** Four masks that are worked out from TCR_EL1, for running code to read: see `CodeFields`. */
  CODE_FIELDS = EL + 128,
  SMCR_EL1 = EL + 160,
  /** The five keys of pointer authentication, of two doublewords each. */
  POINTER_KEYS = EL + 176,
  /** What only system mode has: see `Sys`. */
  SYSTEM = EL + 256,
  STATE_END = SYSTEM + 512,

  /** The cold tier's values for the instruction in flight. */
  TEMPORARIES = 10240,
  END = 32768,
}

/** The state that only system mode has, as indices of doublewords. A field of PSTATE has the bits that MRS reads. */
export enum Sys {
  // biome-ignore lint/style/useLiteralEnumMembers: it is a constant, which the bundler puts in line
  SPSEL = Offset.SYSTEM / 8,
  DAIF,
  PAN,
  /** PSTATE.IL and PSTATE.SS, where SPSR_EL1 has them. */
  IL_SS,
  /** The one that is not the current SP. The other is stale. */
  SP_EL0,
  SP_EL1,
  VBAR_EL1,
  ELR_EL1,
  SPSR_EL1,
  ESR_EL1,
  FAR_EL1,
  TTBR0_EL1,
  TTBR1_EL1,
  TCR_EL1,
  MAIR_EL1,
  PAR_EL1,
  CONTEXTIDR_EL1,
  TPIDR_EL1,
  MPIDR_EL1,
  CSSELR_EL1,
  ZCR_EL1,
  CNTFRQ_EL0,
  CNTKCTL_EL1,
  CNTP_CTL_EL0,
  CNTP_CVAL_EL0,
  CNTV_CTL_EL0,
  CNTV_CVAL_EL0,
  MDSCR_EL1,
  MDCCINT_EL1,
  OSLSR_EL1,
  OSDLR_EL1,
  /** Two breakpoints and then two watchpoints, each a value and a control. */
  DBGBVR0_EL1,
  DBGWVR0_EL1 = DBGBVR0_EL1 + 4,

  // These two are worked out from the rest, for running code to read.

  /** The bits of DAIF that hold an exception back. */
  PENDING = DBGWVR0_EL1 + 4,
  /** The host offset of the TLB for the current exception level. */
  TLB,
}

/** Granules are the outer dimension, so that the 32 V registers share a few cache lines. */
export function vectorOffset(register: number, granule: number): number {
  return Offset.Z + (granule * 32 + register) * 16;
}

export function predicateOffset(register: number, granule: number): number {
  return Offset.P + (register * MAX_GRANULES + granule) * 2;
}

const SLICE = Offset.BUDGET >> 2;
const slice = new Int32Array((Offset.DISTURBED - Offset.BUDGET) >> 2);

/** The bytes of a register file, as lanes of every type. */
export class Views {
  u8: Uint8Array;
  u16: Uint16Array;
  i32: Int32Array;
  u32: Uint32Array;
  u64: BigUint64Array;
  f32: Float32Array;
  f64: Float64Array;

  constructor(buffer: ArrayBufferLike, size: number) {
    this.u8 = new Uint8Array(buffer, 0, size);
    this.u16 = new Uint16Array(buffer, 0, size / 2);
    this.i32 = new Int32Array(buffer, 0, size / 4);
    this.u32 = new Uint32Array(buffer, 0, size / 4);
    this.u64 = new BigUint64Array(buffer, 0, size / 8);
    this.f32 = new Float32Array(buffer, 0, size / 4);
    this.f64 = new Float64Array(buffer, 0, size / 8);
  }
}

/**
 * All per-core state that running code touches. WebAssembly reaches only its own memory, so the bytes move there while
 * the core is the one that runs: a view must not be kept across a call to the embedder.
 */
export class RegisterFile extends Views {
  private readonly own: Views = { ...this };
  /** What `Offset.DISTURBED` holds, for JavaScript to read more quickly. */
  isDisturbed = false;
  /** Undefined until the core first uses it. */
  za: ZaArray | undefined = undefined;
  /** Where it is in host memory, while the registers are there. */
  zaPlace: DataView | undefined = undefined;

  constructor() {
    super(new ArrayBuffer(Offset.STATE_END), Offset.STATE_END);
  }

  /** Moves the registers into the host memory that `place` is of, or back out of it. */
  moveTo(place: Views = this.own, zaPlace?: DataView): void {
    this.zaPlace = zaPlace;
    this.za?.moveTo(zaPlace);
    place.u8.set(this.u8.subarray(0, Offset.STATE_END));
    this.u8 = place.u8;
    this.u16 = place.u16;
    this.i32 = place.i32;
    this.u32 = place.u32;
    this.u64 = place.u64;
    this.f32 = place.f32;
    this.f64 = place.f64;
  }

  ensureZa(): ZaArray {
    if (this.za === undefined) {
      this.za = new ZaArray();
      this.za.moveTo(this.zaPlace);
    }
    return this.za;
  }

  /** Puts back the first bytes of the file as they once were, but for those about the slice that is running. */
  rewind(bytes: Uint8Array): void {
    const { i32 } = this;
    for (let index = 0; index < slice.length; index++) slice[index] = i32[SLICE + index];
    this.u8.set(bytes);
    for (let index = 0; index < slice.length; index++) i32[SLICE + index] = slice[index];
    this.disturb();
  }

  /** Has compiled code that is in the middle of a callback come back to the dispatcher. */
  disturb(): void {
    this.isDisturbed = true;
    this.i32[Offset.DISTURBED >> 2] = 1;
  }

  /** To be called before code is entered, which knows nothing that could be out of date. */
  calm(): void {
    if (!this.isDisturbed) return;
    this.isDisturbed = false;
    this.i32[Offset.DISTURBED >> 2] = 0;
  }

  /** Reads an aligned unsigned value of 1, 2, 4, 8 or 16 bytes. */
  read(offset: number, bytes: number): bigint {
    switch (bytes) {
      case 8:
        return this.u64[offset >> 3];
      case 4:
        return big(this.u32[offset >> 2]);
      case 2:
        return big(this.u16[offset >> 1]);
      case 1:
        return big(this.u8[offset]);
      default:
        return this.u64[offset >> 3] | (this.u64[(offset >> 3) + 1] << 64n);
    }
  }

  /** Writes the low `bytes` of any integer, negative ones included. */
  write(offset: number, bytes: number, value: bigint): void {
    switch (bytes) {
      case 8:
        this.u64[offset >> 3] = value;
        break;
      case 4:
        this.u32[offset >> 2] = wordOf(value);
        break;
      case 2:
        this.u16[offset >> 1] = wordOf(value);
        break;
      case 1:
        this.u8[offset] = wordOf(value);
        break;
      default:
        this.u64[offset >> 3] = value;
        this.u64[(offset >> 3) + 1] = value >> 64n;
    }
  }

  /** The PC as a number. It is exact wherever code can be; a wild PC is only roughly right. */
  get pc(): number {
    return addressAt(this.i32, Offset.PC >> 2);
  }

  set pc(address: number) {
    this.i32[Offset.PC >> 2] = address;
    this.i32[(Offset.PC >> 2) + 1] = highWord(address);
  }

  /** Replaces a recipe that compiled code left in NZCV with the flags, and returns them. */
  settleFlags(): number {
    const words = this.i32;
    const recipe = words[Offset.NZCV >> 2];
    if (recipe < DEFERRED) return recipe;
    const a = Offset.FLAGS_A >> 2;
    const b = Offset.FLAGS_B >> 2;
    const flags = resolveFlags(recipe, words[a], words[a + 1], words[b], words[b + 1]);
    words[Offset.NZCV >> 2] = flags;
    return flags;
  }
}
