/** What generated code reads and writes: the register file, guest memory and ZA. */

import type { Statement } from "estree";
import { type Expr, identifier, js, statement } from "./template.js";

export type View = "u8" | "u16" | "i32" | "f32" | "f64";

export interface Storage {
  read(view: View, offset: number): Expr;
  write(view: View, offset: number, value: Expr): Statement;
}

const SIZES = { u8: 1, u16: 2, i32: 4, f32: 4, f64: 8 } as const;
const ACCESSORS = { u8: "Uint8", u16: "Uint16", i32: "Int32", f32: "Float32", f64: "Float64" } as const;

export function intView(size: number): View {
  return size === 4 ? "i32" : size === 2 ? "u16" : "u8";
}

export function floatView(size: number): View {
  return size === 8 ? "f64" : "f32";
}

/** Accesses must be aligned. */
export function registerFile(base: number): Storage {
  const element = (view: View, offset: number): Expr => js`${identifier(view)}[${(base + offset) / SIZES[view]}]`;
  return { read: element, write: (view, offset, value) => statement`${element(view, offset)} = ${value}` };
}

/** @param name of a `DataView` */
function through(name: string, host: Expr, base: number): Storage {
  const at = (offset: number): Expr => (base + offset === 0 ? host : js`${host} + ${base + offset} | 0`);
  return {
    read: (view, offset) => js`${identifier(name)}.${identifier(`get${ACCESSORS[view]}`)}(${at(offset)}, true)`,
    write: (view, offset, value) =>
      statement`${identifier(name)}.${identifier(`set${ACCESSORS[view]}`)}(${at(offset)}, ${value}, true)`,
  };
}

export const guestMemory = (host: Expr, base: number): Storage => through("memory", host, base);
export const zaArray = (offset: Expr, base: number): Storage => through("za", offset, base);
