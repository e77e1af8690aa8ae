/** How a lifter says that its word is not an instruction. */

/** What a lifter throws on finding that its word is a reserved encoding. */
export const UNDEFINED: unique symbol = Symbol("UNDEFINED");

export function reserved(): never {
  throw UNDEFINED;
}

export function undefinedIf(condition: boolean | number): void {
  if (condition) reserved();
}
