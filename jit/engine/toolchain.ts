import { OPTIMISATIONS } from "../passes/pipeline.js";
import { LOWERINGS } from "../targets/js/lanewise.js";
import { LOWERINGS as WASM_LOWERINGS } from "../targets/wasm/lanewise.js";
import type { Toolchain } from "./batch.js";

/** The translator with all its parts. */
export const TOOLCHAIN: Toolchain = { passes: OPTIMISATIONS, lowerings: LOWERINGS, wasmLowerings: WASM_LOWERINGS };
