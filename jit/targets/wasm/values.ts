/**
 * How generated code holds an IR value. A scalar of up to 64 bits is a local of its own kind, with zeros above it if
 * it is narrow; a half is held as its bits. Anything else is the low bytes of a v128, whose other bytes mean nothing.
 * A lane of a boolean vector is all ones or all zeros, and is as wide as the lanes that it was computed from.
 */

import { ones, times, wordOf } from "../../../runtime/bits.js";
import { laneValue } from "../../ir/evaluate.js";
import type { Node } from "../../ir/graph.js";
import type { Type } from "../../ir/types.js";
import { type Expr, type Shape, shape, wasm } from "./template.js";

export function isVector(type: Type): boolean {
  return type.lanes > 1 || type.bits > 64;
}

const shapes = new Map<Type, Shape>();

export function shapeOf(type: Type): Shape {
  let found = shapes.get(type);
  if (found === undefined) {
    const letter = type.kind === "float" && type.bits > 16 ? "f" : "i";
    const bits = Math.min(Math.max(type.bits, isVector(type) ? 8 : 32), 64);
    found = shape(isVector(type) ? `${letter}${bits}x${128 / bits}` : letter + bits);
    shapes.set(type, found);
  }
  return found;
}

export function vectorConstant(bits: bigint): Expr {
  return wasm`v128.const ${bits}`;
}

/** A vector from the value of each of its bytes. */
export function packBytes(bytes: readonly number[]): bigint {
  const [low, high] = new BigUint64Array(Uint8Array.from(times(16, (byte) => bytes[byte] ?? 0)).buffer);
  return (high << 64n) | low;
}

export function constantOf(type: Type, bits: bigint): Expr {
  const own = shapeOf(type);
  return own.type === "i32" ? wordOf(bits) : own.type === "i64" ? bits : own`.const ${bits}`;
}

/** A boolean constant as a mask whose lanes have `size` bytes. */
export function maskConstant({ type, value }: Node, size: number): Expr {
  const lanes = times(type.lanes === 1 ? 16 / size : type.lanes, (lane) => laneValue(type, value, lane));
  return vectorConstant(lanes.reduceRight((high, lane) => (high << BigInt(8 * size)) | (lane * ones(8 * size)), 0n));
}

/** A scalar as the integer with its bits. */
export function asBits(type: Type, value: Expr): Expr {
  const own = shapeOf(type).type;
  return own === "f32"
    ? wasm`${value} i32.reinterpret_f32`
    : own === "f64"
      ? wasm`${value} i64.reinterpret_f64`
      : value;
}

export function fromBits(type: Type, bits: Expr): Expr {
  const own = shapeOf(type).type;
  return own === "f32" ? wasm`${bits} f32.reinterpret_i32` : own === "f64" ? wasm`${bits} f64.reinterpret_i64` : bits;
}

const LOADS: Readonly<Record<number, string>> = { 1: "load8_u", 2: "load16_u" };
const STORES: Readonly<Record<number, string>> = { 1: "store8", 2: "store16" };

/** Whether a value has the size of an access. */
export function isAccessible({ bytes }: Type): boolean {
  return (bytes & (bytes - 1)) === 0;
}

export function load(type: Type, address: Expr, offset: number): Expr {
  const { bytes } = type;
  if (!isVector(type)) return [address, shapeOf(type).find(LOADS[bytes] ?? "load") as Expr, offset];
  if (bytes < 4) return wasm`${address} ${wasm.find(LOADS[bytes]) as Expr} ${offset} i32x4.splat`;
  return [address, shapeOf(type).find(bytes === 16 ? "load" : `load${8 * bytes}_zero`) as Expr, offset];
}

export function store(type: Type, address: Expr, offset: number, value: Expr): Expr {
  const { bytes } = type;
  if (!isVector(type) || bytes === 16)
    return [address, value, shapeOf(type).find(STORES[bytes] ?? "store") as Expr, offset];
  if (bytes === 8) return wasm`${address} ${value} f64x2.extract_lane 0 f64.store ${offset}`;
  return wasm`${address} ${value} i32x4.extract_lane 0 ${wasm.find(STORES[bytes] ?? "store") as Expr} ${offset}`;
}
