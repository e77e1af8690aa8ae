import type { Encoding } from "../encoding.js";
import { outerProducts } from "./outer-products.js";
import { transfers } from "./transfers.js";
import { vectors } from "./vectors.js";

/** SMSTART, SMSTOP and SME's registers are with the other system instructions. */
export const smeTable = (): Encoding[] => [...outerProducts(), ...transfers(), ...vectors()];
