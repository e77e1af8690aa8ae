import { type Bytes, bytesOf, mapWords, readInt } from "./bytes.js";
import type { Code } from "./code.js";
import { blend, maskOf } from "./integer/words.js";
import type { Lowering } from "./lane.js";
import { bitsIfNaN, type Float, FloatCell, isNumeric, readFloat } from "./numbers.js";
import { js } from "./template.js";

function selectBits(code: Code, condition: Bytes, a: Bytes, b: Bytes): Bytes {
  return mapWords(code, [a, b], (x, y) => {
    const holds = readInt(code, condition, "zero");
    if (typeof holds === "number") return holds ? x : y;
    const mask = code.derive(holds, "mask", () => maskOf(holds));
    return blend(mask, x, y);
  });
}

/** Selects between numbers if either side is one, and between bits otherwise. */
export const select: Lowering = ({ code, node, operands: [condition, a, b] }) => {
  const numeric = isNumeric(a) || isNumeric(b);
  if (!numeric && node.type.kind !== "float") return selectBits(code, condition, a, b);
  const float = (): Float => {
    const [x, y] = [readFloat(code, a), readFloat(code, b)];
    const value = code.let(js`${readInt(code, condition, "zero")} ? ${x.value} : ${y.value}`);
    return { value, mayBeNaN: x.mayBeNaN || y.mayBeNaN, mayBeDenormal: x.mayBeDenormal || y.mayBeDenormal };
  };
  const [x, y] = [bitsIfNaN(a), bitsIfNaN(b)];
  const side = x && y ? selectBits(code, condition, x, y) : (x ?? y);
  return bytesOf(new FloatCell(code, a.length, float, side, !numeric));
};
