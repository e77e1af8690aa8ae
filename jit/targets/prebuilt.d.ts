/** What `scripts/prebuild.ts` derives from the lifters and the WebAssembly back end, and writes to `prebuilt.js`. */

/** A hash of the translator's source. What one build has stored means nothing to another. */
export const BUILD: string;
export const HANDLER_COUNT: number;
/** The signatures of the cold tier's called handlers, in order, with spaces between them. */
export const HANDLERS: string;
/** The modules of `wasm/driver.ts` and `interpreter/build/loop.ts`. */
export function driverBytes(): Uint8Array<ArrayBuffer>;
export function coldTierBytes(): Uint8Array<ArrayBuffer>;
/** The templates of the common instructions, as `interpreter/catalogue.ts` packs them. */
export function catalogueBytes(): Uint8Array<ArrayBuffer>;
