/** A value is one to sixteen lanes, 128 bits at most. A scalar is one lane. Types are interned, so `===` compares them. */
export interface Type {
  readonly kind: "int" | "float" | "bool" | "void";
  /** The width of one lane. */
  readonly bits: number;
  readonly lanes: number;
  /** The room that a lane takes; a boolean takes a byte. */
  readonly laneBytes: number;
  readonly bytes: number;
  readonly name: string;
}

const KINDS = { int: 0, float: 1, bool: 2, void: 3 } as const;
const interned = new Map<number, Type>();

function intern(kind: Type["kind"], bits: number, lanes: number): Type {
  const key = (bits * 64 + lanes) * 4 + KINDS[kind];
  let type = interned.get(key);
  if (type === undefined) {
    const laneBytes = Math.ceil(bits / 8);
    const name = kind === "void" ? kind : `${kind === "float" ? "f" : "i"}${bits}${lanes === 1 ? "" : `x${lanes}`}`;
    type = { kind, bits, lanes, laneBytes, bytes: laneBytes * lanes, name };
    interned.set(key, type);
  }
  return type;
}

export function int(bits: number, lanes: number = 1): Type {
  return intern("int", bits, lanes);
}

export function float(bits: number, lanes: number = 1): Type {
  return intern("float", bits, lanes);
}

export function bool(lanes: number = 1): Type {
  return intern("bool", 1, lanes);
}

export function withLanes(type: Type, lanes: number): Type {
  return intern(type.kind, type.bits, lanes);
}

export function withBits(type: Type, bits: number): Type {
  return intern(type.kind, bits, type.lanes);
}

export function laneOf(type: Type): Type {
  return withLanes(type, 1);
}

/** The same lanes, filling 128 bits. */
export function fullOf(type: Type): Type {
  return withLanes(type, 16 / type.laneBytes);
}

export function asInt(type: Type): Type {
  return int(type.bits, type.lanes);
}

export const VOID: Type = intern("void", 0, 0);
export const BOOL: Type = bool();
export const I8: Type = int(8);
export const I16: Type = int(16);
export const I32: Type = int(32);
export const I64: Type = int(64);
/** A whole vector register, before an instruction gives it lanes. */
export const I128: Type = int(128);
