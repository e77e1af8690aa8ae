/** The door to running guest code, to watching it run, and to seeing what is made of it. */

export { Archive } from "./engine/archive.js";
export { Background, type Channel } from "./engine/background.js";
export type { Toolchain } from "./engine/batch.js";
export { type Configuration, Dispatcher, RETURN_ADDRESS } from "./engine/dispatcher.js";
export { EdgeCounter, MAX_COVERAGE_SIZE } from "./engine/hooks/coverage.js";
export { Deadline } from "./engine/hooks/deadline.js";
export { type Listing, list, regionsOf } from "./engine/listing.js";
export { POLICIES, type Policy } from "./engine/policy.js";
export { TOOLCHAIN } from "./engine/toolchain.js";
export type { Arc, Branch, Compilation, Observer, SlowCause, Stack } from "./engine/trace/observer.js";
export { Tracer } from "./engine/trace/tracer.js";
export { canCompile } from "./targets/js/instantiate.js";
export { CompiledScript } from "./targets/js/target.js";
export { NO_SLOW_PATHS } from "./targets/target.js";
export { beforeFirstUse } from "./targets/wasm/host.js";
export { compiledDriver } from "./targets/wasm/linker.js";
