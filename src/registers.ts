import { KEY_ENABLES, KEY_REGISTERS } from "../jit/architecture.js";
import { times } from "../runtime/bits.js";
import { FFR, Offset, predicateOffset, vectorOffset } from "../runtime/registers.js";
import { fitZa, isStreaming, isZaOn, restoreZa, saveZa } from "../runtime/streaming.js";
import { SystemCore } from "../runtime/system/core.js";
import type { ZaArray } from "../runtime/za.js";
import { describe, type Integer, toBytes, toCount, toRegister } from "./arguments.js";
import { type Machine, streamingGranules, systemRegister } from "./system-registers.js";

/** The bits of a vector or a predicate, lane 0 lowest. A typed array that is shorter is extended with zeros. */
export type VectorValue = Integer | ArrayBufferView;

declare const opaque: unique symbol;

/** A thread's registers at one moment. */
export interface Context {
  readonly [opaque]: true;
}

const SCTLR_EL1 = Offset.SCTLR_EL1 >> 2;

/** The vector length of the mode that a core is in. */
function currentGranules(machine: Machine): number {
  return isStreaming(machine.core) ? streamingGranules(machine) : machine.dispatcher.seat.baseArchitecture.granules;
}

/** A core's ZA, if that is on. A control may have changed its size since the core last ran. */
function zaOf(machine: Machine): ZaArray | undefined {
  const { core } = machine;
  fitZa(core, streamingGranules(machine));
  return isZaOn(core) ? core.za : undefined;
}

/** What a `Context` is. Only the registers that the vector length has are copied, since threads switch often. */
class Saved {
  readonly #bytes: Uint8Array;
  readonly #predicates: Uint8Array;
  readonly #keys: Uint8Array;
  readonly #keyEnables: number;
  readonly #za: Uint8Array | undefined;
  readonly #features: Machine["features"];

  constructor(machine: Machine) {
    const { u8, i32 } = machine.core;
    this.#bytes = u8.slice(0, vectorOffset(0, currentGranules(machine)));
    this.#predicates = u8.slice(Offset.P, Offset.P_END);
    this.#keys = u8.slice(Offset.POINTER_KEYS, Offset.POINTER_KEYS + 8 * KEY_REGISTERS.length);
    this.#keyEnables = i32[SCTLR_EL1] & KEY_ENABLES;
    this.#za = saveZa(machine.core);
    this.#features = machine.features;
    Object.freeze(this);
  }

  /** Returns whether the context was saved with the same features. */
  static restore(saved: Saved, machine: Machine): boolean {
    const { core } = machine;
    const { u8, i32 } = core;
    const svcr = u8[Offset.SVCR];
    core.rewind(saved.#bytes);
    u8.set(saved.#predicates, Offset.P);
    if ((svcr | u8[Offset.SVCR]) !== 0) {
      if (!machine.features.sme) u8[Offset.SVCR] = 0;
      restoreZa(core, saved.#za);
      fitZa(core, streamingGranules(machine));
      core.alert();
    }
    if (saved.#bytes.length !== vectorOffset(0, currentGranules(machine))) u8.fill(0, vectorOffset(0, 1), Offset.P_END);
    u8.set(saved.#keys, Offset.POINTER_KEYS);
    const changes = (i32[SCTLR_EL1] & KEY_ENABLES) ^ saved.#keyEnables;
    i32[SCTLR_EL1] ^= changes;
    if (changes !== 0) core.alert();
    return saved.#features === machine.features;
  }
}

function toVector(value: unknown, size: number): bigint {
  if (typeof value !== "object") return toRegister("value", value, 8 * size);
  const bytes = toBytes("value", value);
  if (bytes.length > size) throw new RangeError(`value has ${bytes.length} bytes, and the register only ${size}`);
  return bytes.reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n);
}

/** The half of a `Cpu` that is its registers. */
export class Registers {
  readonly #machine: Machine;

  /** @internal */
  constructor(machine: Machine) {
    this.#machine = machine;
  }

  get #granules(): number {
    return currentGranules(this.#machine);
  }

  /** How many bits `getZ` and `setZ` now work on: `vectorLength`, or in streaming mode, SME's. */
  get currentVectorLength(): number {
    return 128 * this.#granules;
  }

  /** How many bits a row of ZA has now. SMCR_EL1 can make it less than `streamingVectorLength`. */
  get currentStreamingVectorLength(): number {
    return 128 * streamingGranules(this.#machine);
  }

  get pc(): bigint {
    return this.#machine.core.u64[Offset.PC / 8];
  }

  set pc(value: Integer) {
    this.#machine.core.redirect(toRegister("pc", value, 64));
  }

  get sp(): bigint {
    return this.#machine.core.read(Offset.X + 8 * 31, 8);
  }

  set sp(value: Integer) {
    this.#machine.core.write(Offset.X + 8 * 31, 8, toRegister("sp", value, 64));
  }

  /** The flags in bits 31 to 28, as MRS reads them. */
  get nzcv(): number {
    return Number(this.getSystemRegister("NZCV"));
  }

  set nzcv(value: number) {
    this.setSystemRegister("NZCV", toRegister("nzcv", value, 32));
  }

  get fpcr(): number {
    return Number(this.getSystemRegister("FPCR"));
  }

  set fpcr(value: number) {
    this.setSystemRegister("FPCR", toRegister("fpcr", value, 32));
  }

  get fpsr(): number {
    return Number(this.getSystemRegister("FPSR"));
  }

  set fpsr(value: number) {
    this.setSystemRegister("FPSR", toRegister("fpsr", value, 32));
  }

  /** From 0 to 3. It decides access traps only, and taking an exception is the embedder's job; but in system mode it is 0 or 1, and sets `pstate`'s mode. */
  get exceptionLevel(): number {
    return this.#machine.core.i32[Offset.EL >> 2];
  }

  set exceptionLevel(value: number) {
    const { core } = this.#machine;
    const level = toCount("exceptionLevel", value, core instanceof SystemCore ? 1 : 3);
    if (core instanceof SystemCore && level !== this.exceptionLevel) core.selectStack(level);
    core.i32[Offset.EL >> 2] = level;
    core.alert();
  }

  getX(n: number): bigint {
    return this.#machine.core.u64[Offset.X / 8 + toCount("n", n, 30)];
  }

  setX(n: number, value: Integer): void {
    this.#machine.core.u64[Offset.X / 8 + toCount("n", n, 30)] = toRegister("value", value, 64);
  }

  getV(n: number): bigint {
    return this.#machine.core.read(vectorOffset(toCount("n", n, 31), 0), 16);
  }

  /** Like an instruction that writes a V register, this clears the rest of its Z register. */
  setV(n: number, value: VectorValue): void {
    this.#scatter(vectorOffset, toCount("n", n, 31), 16, toVector(value, 16));
  }

  getZ(n: number): bigint {
    return this.#gather(vectorOffset, toCount("n", n, 31), 16);
  }

  setZ(n: number, value: VectorValue): void {
    this.#scatter(vectorOffset, toCount("n", n, 31), 16, toVector(value, 16 * this.#granules));
  }

  getP(n: number): bigint {
    return this.#gather(predicateOffset, toCount("n", n, 15), 2);
  }

  setP(n: number, value: VectorValue): void {
    this.#scatter(predicateOffset, toCount("n", n, 15), 2, toVector(value, 2 * this.#granules));
  }

  /** SVE's first-fault register. */
  get ffr(): bigint {
    return this.#gather(predicateOffset, FFR, 2);
  }

  set ffr(value: VectorValue) {
    this.#scatter(predicateOffset, FFR, 2, toVector(value, 2 * this.#granules));
  }

  /** PSTATE.SM in bit 0, and PSTATE.ZA in bit 1. A write has all the effects of an MSR: it may zero Z, P, FFR and ZA. */
  get svcr(): number {
    return this.#machine.core.i32[Offset.SVCR >> 2];
  }

  set svcr(value: number) {
    if (toCount("svcr", value, 3) !== 0 && !this.#machine.features.sme)
      throw new RangeError("svcr must be 0, since the feature sme is off");
    this.setSystemRegister("SVCR", value);
  }

  /** A row of SME's array, which has as many rows as a streaming vector has bytes. It is zero while PSTATE.ZA is. */
  getZA(row: number): bigint {
    const za = zaOf(this.#machine);
    const granules = streamingGranules(this.#machine);
    const start = toCount("row", row, 16 * granules - 1) * 16 * granules;
    if (za === undefined) return 0n;
    const pieces = times(granules, (granule) => za.read(start + 16 * granule, 16));
    return pieces.reduceRight((high, piece) => (high << 128n) | piece);
  }

  setZA(row: number, value: VectorValue): void {
    const za = zaOf(this.#machine);
    const size = 16 * streamingGranules(this.#machine);
    const start = toCount("row", row, size - 1) * size;
    const bits = toVector(value, size);
    if (za === undefined) throw new TypeError("setZA needs ZA to be on: set bit 1 of svcr first");
    for (let at = 0; at < size; at += 16) za.write(start + at, 16, bits >> BigInt(8 * at));
  }

  getSystemRegister(name: string): bigint {
    return systemRegister(this.#machine, name).read(this.#machine);
  }

  setSystemRegister(name: string, value: Integer): void {
    const register = systemRegister(this.#machine, name);
    if (register.write === undefined) throw new RangeError(`name "${name}" is a read-only register`);
    register.write(this.#machine, toRegister("value", value, 64));
  }

  /**
   * A copy of a thread's registers: all that code at EL0 can change, and the keys of pointer authentication with their
   * enables. With `restoreContext`, one `Cpu` can run many threads.
   */
  saveContext(): Context {
    return new Saved(this.#machine) as unknown as Context;
  }

  /**
   * Like a return from an exception, this also clears the exclusive monitor. The context may be another `Cpu`'s; if
   * that has another vector length, SVE's registers are zeroed but for the V registers. Of a ZA of another size, it
   * keeps what fits.
   */
  restoreContext(context: Context): void {
    if (!(context instanceof Saved))
      throw new TypeError(`context must be what saveContext() returned, not ${describe(context)}`);
    const { core } = this.#machine;
    if (core.isMidInstruction) throw new TypeError("context cannot be restored from a memory callback: halt() first");
    const hasSameFeatures = Saved.restore(context, this.#machine);
    core.write(Offset.MONITOR_ADDRESS, 8, 0n);
    if (hasSameFeatures) return;
    // The other `Cpu` may have had features that this one lacks.
    for (const name of ["FPCR", "DIT", "TPIDR2_EL0", "SCTLR_EL1", ...KEY_REGISTERS])
      this.setSystemRegister(name, this.getSystemRegister(name));
  }

  #gather(offsetOf: typeof vectorOffset, n: number, size: number): bigint {
    const pieces = times(this.#granules, (granule) => this.#machine.core.read(offsetOf(n, granule), size));
    return pieces.reduceRight((high, piece) => (high << BigInt(8 * size)) | piece);
  }

  #scatter(offsetOf: typeof vectorOffset, n: number, size: number, value: bigint): void {
    for (let granule = 0, granules = this.#granules; granule < granules; granule++) {
      this.#machine.core.write(offsetOf(n, granule), size, value >> BigInt(8 * size * granule));
    }
  }
}
