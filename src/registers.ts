import { KEY_ENABLES, KEY_REGISTERS } from "../jit/architecture.js";
import { times } from "../runtime/bits.js";
import { FFR, Offset, predicateOffset, vectorOffset } from "../runtime/registers.js";
import { SystemCore } from "../runtime/system/core.js";
import { describe, type Integer, toBytes, toCount, toRegister } from "./arguments.js";
import { type Machine, systemRegister } from "./system-registers.js";

/** The bits of a vector or a predicate, lane 0 lowest. A typed array that is shorter is extended with zeros. */
export type VectorValue = Integer | ArrayBufferView;

declare const opaque: unique symbol;

/** A thread's registers at one moment. */
export interface Context {
  readonly [opaque]: true;
}

const SCTLR_EL1 = Offset.SCTLR_EL1 >> 2;

/** What a `Context` is. Only the registers that the vector length has are copied, since threads switch often. */
class Saved {
  readonly #bytes: Uint8Array;
  readonly #predicates: Uint8Array;
  readonly #keys: Uint8Array;
  readonly #keyEnables: number;
  readonly #features: Machine["features"];

  constructor(machine: Machine, granules: number) {
    const { u8, i32 } = machine.core;
    this.#bytes = u8.slice(0, vectorOffset(0, granules));
    this.#predicates = u8.slice(Offset.P, Offset.P_END);
    this.#keys = u8.slice(Offset.POINTER_KEYS, Offset.POINTER_KEYS + 8 * KEY_REGISTERS.length);
    this.#keyEnables = i32[SCTLR_EL1] & KEY_ENABLES;
    this.#features = machine.features;
    Object.freeze(this);
  }

  /** Returns whether the context was saved with the same features. */
  static restore(saved: Saved, machine: Machine, granules: number): boolean {
    const { u8, i32 } = machine.core;
    machine.core.rewind(saved.#bytes);
    u8.set(saved.#predicates, Offset.P);
    if (saved.#bytes.length !== vectorOffset(0, granules)) u8.fill(0, vectorOffset(0, 1), Offset.P_END);
    u8.set(saved.#keys, Offset.POINTER_KEYS);
    const changes = (i32[SCTLR_EL1] & KEY_ENABLES) ^ saved.#keyEnables;
    i32[SCTLR_EL1] ^= changes;
    if (changes !== 0) machine.core.alert();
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
  readonly #granules: number;

  /** @internal */
  constructor(machine: Machine, granules: number) {
    this.#machine = machine;
    this.#granules = granules;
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
    return new Saved(this.#machine, this.#granules) as unknown as Context;
  }

  /**
   * Like a return from an exception, this also clears the exclusive monitor. The context may be another `Cpu`'s; if
   * that has another vector length, SVE's registers are zeroed but for the V registers.
   */
  restoreContext(context: Context): void {
    if (!(context instanceof Saved))
      throw new TypeError(`context must be what saveContext() returned, not ${describe(context)}`);
    const { core } = this.#machine;
    if (core.isMidInstruction) throw new TypeError("context cannot be restored from a memory callback: halt() first");
    const hasSameFeatures = Saved.restore(context, this.#machine, this.#granules);
    core.write(Offset.MONITOR_ADDRESS, 8, 0n);
    if (hasSameFeatures) return;
    // The other `Cpu` may have had features that this one lacks.
    for (const name of ["FPCR", "DIT", "SCTLR_EL1", ...KEY_REGISTERS])
      this.setSystemRegister(name, this.getSystemRegister(name));
  }

  #gather(offsetOf: typeof vectorOffset, n: number, size: number): bigint {
    const pieces = times(this.#granules, (granule) => this.#machine.core.read(offsetOf(n, granule), size));
    return pieces.reduceRight((high, piece) => (high << BigInt(8 * size)) | piece);
  }

  #scatter(offsetOf: typeof vectorOffset, n: number, size: number, value: bigint): void {
    for (let granule = 0; granule < this.#granules; granule++) {
      this.#machine.core.write(offsetOf(n, granule), size, value >> BigInt(8 * size * granule));
    }
  }
}
