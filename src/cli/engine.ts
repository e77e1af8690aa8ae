/** The V8 flags that the command sets for itself. The library leaves its host's flags alone. */

import { createRequire } from "node:module";
import { beforeFirstUse } from "../../jit/wasm/host.js";

/** Each flag, and the version of V8 from which it is on anyway, and may be unknown. */
const FLAGS = [
  ["--experimental-wasm-relaxed-simd", 11.04],
  ["--experimental-wasm-branch-hinting", 13.07],
] as const;

/** They are set late, since V8 rejects Node's own saved bytecode once any flag has changed. */
export function tuneEngine(): void {
  beforeFirstUse(() => {
    const [major, minor] = process.versions.v8.split(".").map(Number);
    const { setFlagsFromString }: typeof import("node:v8") = createRequire(import.meta.url)("node:v8");
    for (const [flag, since] of FLAGS) if (major + minor / 100 < since) setFlagsFromString(flag);
  });
}
