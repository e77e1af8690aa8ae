/** WebAssembly templates: instructions in stack order, parsed once. */

import { findOpcode, type Opcode, opcode } from "./opcodes.js";

export type ValueType = "i32" | "i64" | "f32" | "f64" | "v128";

/** It gets its index at the end, when it is known which locals can share one. */
export class Local {
  index = -1;
  /** Its first and last appearances in the function. */
  first = -1;
  last = -1;

  constructor(readonly type: ValueType) {}
}

/** The target of a branch. */
export class Label {
  /** How many blocks enclose it. */
  depth = -1;
}

/** The targets of a `br_table`. The last is the default. */
export class LabelTable {
  constructor(readonly labels: readonly Label[]) {}
}

/** Says that the `br_if` or `if` after it is seldom taken. */
export const UNLIKELY = "unlikely";

/**
 * An opcode that has an immediate takes the next item as that. Any other `number` is an `i32.const`, a `bigint` an
 * `i64.const`, and a `Local` a `local.get`.
 */
export type Item = Opcode | Local | Label | LabelTable | number | bigint | typeof UNLIKELY;
export type Expr = Item | readonly Expr[];

/** A way to read a value: as a scalar, or as lanes. In its templates, `.add` is its own addition. */
export interface Shape {
  (text: TemplateStringsArray, ...holes: Expr[]): Expr;
  readonly prefix: string;
  readonly type: ValueType;
  /** Undefined where it has no such instruction. */
  find(name: string): Opcode | undefined;
}

const shapes = new Map<string, Shape>();

function makeShape(prefix: string): Shape {
  const type = (prefix.includes("x") ? "v128" : prefix) as ValueType;
  const own = new Map<string, Opcode | undefined>();
  const find = (name: string): Opcode | undefined => {
    if (!own.has(name)) own.set(name, findOpcode(`${prefix}.${name}`) ?? findOpcode(`${type}.${name}`));
    return own.get(name);
  };
  const parseWord = (word: string): Item => {
    if (word === UNLIKELY) return UNLIKELY;
    if (/^-?\d/.test(word)) return word.endsWith("n") ? BigInt(word.slice(0, -1)) : Number(word);
    return word[0] === "." ? (find(word.slice(1)) ?? opcode(prefix + word)) : opcode(word);
  };
  const parsed = new Map<TemplateStringsArray, Item[][]>();
  const instantiate = (text: TemplateStringsArray, ...holes: Expr[]): Expr => {
    let pieces = parsed.get(text);
    if (pieces === undefined) {
      pieces = text.map((piece) => (piece.match(/\S+/g) ?? []).map(parseWord));
      parsed.set(text, pieces);
    }
    const items: Expr[] = [];
    for (let index = 0; index < pieces.length; index++) {
      const piece = pieces[index];
      for (let at = 0; at < piece.length; at++) items.push(piece[at]);
      if (index < holes.length) items.push(holes[index]);
    }
    return items;
  };
  return Object.assign(instantiate, { prefix, type, find });
}

/** @param prefix such as "i64" or "f32x4" */
export function shape(prefix: string): Shape {
  let found = shapes.get(prefix);
  if (found === undefined) {
    found = makeShape(prefix);
    shapes.set(prefix, found);
  }
  return found;
}

export const wasm: Shape = shape("i32");

let localSet: Opcode | undefined;

/** The code of a function as it is being written. */
export class Code {
  items: Expr[] = [];

  add(expr: Expr): void {
    this.items.push(expr);
  }

  /** A new local, which may be assigned again. */
  variable(type: ValueType, value: Expr): Local {
    const local = new Local(type);
    this.assign(local, value);
    return local;
  }

  assign(local: Local, value: Expr): void {
    localSet ??= opcode("local.set");
    this.items.push(value, localSet, local);
  }

  /** The value as something that is free to repeat. */
  let(type: ValueType, value: Expr): Expr {
    return Array.isArray(value) ? this.variable(type, value) : value;
  }

  /** What `write` adds, for the body of a block. */
  nested(write: () => void): Expr[] {
    const outer = this.items;
    const inner: Expr[] = [];
    this.items = inner;
    write();
    this.items = outer;
    return inner;
  }

  /** Has what `write` adds run only in the rare case that `condition` holds. */
  rarely(condition: Expr, write: () => void): void {
    const body = this.nested(write);
    this.add(wasm`${condition} unlikely if ${new Label()} ${body} end`);
  }
}
