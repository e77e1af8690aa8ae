import type { Encoding } from "../encoding.js";
import { bitPermutes } from "./bit-permutes.js";
import { complex } from "./complex.js";
import { crypto } from "./crypto.js";
import { floatingPoint } from "./float.js";
import { integer } from "./integer.js";
import { narrowing } from "./narrowing.js";
import { products } from "./products.js";
import { searches } from "./searches.js";
import { shifts } from "./shifts.js";
import { widening } from "./widening.js";

/** SVE2's new modes of SVE's own instructions, such as WHILEGE and TBX, are beside those instead. */
export function sve2Table(): Encoding[] {
  return [bitPermutes, complex, crypto, floatingPoint, integer, narrowing, products, searches, shifts, widening]
    .flatMap((make) => make())
    .map((encoding) => encoding.requiring("sve2"));
}
