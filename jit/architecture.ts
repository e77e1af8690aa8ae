/** The door to what A64 is: its features, its system registers, its encodings, and their meaning as IR. */

export { DIT_BIT, fpcrMask } from "./a64/base/system.js";
export { decode, lift } from "./a64/decode.js";
export { type Encoding, signedField } from "./a64/encoding.js";
export { type Architecture, FEATURE_NAMES, type Feature, type Features, resolveFeatures } from "./a64/features.js";
export { CONSTANT_REGISTERS, constantRegisterValue } from "./a64/identification.js";
export { ALL_KEYS, KEY_ENABLES, KEY_REGISTERS } from "./a64/keys.js";
export { Bank, type Lifter } from "./a64/lifter.js";
export { modeOf } from "./a64/mode.js";
export { selectorOf } from "./a64/system/names.js";
export { maskOf, type SystemRegister, systemRegisters } from "./a64/system/registers.js";
export { allEncodings } from "./a64/table.js";
export { describeWord } from "./blocks/instruction.js";
export { Constants, type Node } from "./ir/graph.js";
export { Effect } from "./ir/ops/operation.js";
export { I16, I128 } from "./ir/types.js";
export { verify } from "./ir/verify.js";
