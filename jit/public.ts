/** The door to the types that the library's own declarations name. A user's compiler reads all that it leads to. */

export type { Cause } from "./engine/stop.js";
export type { TranslationStore } from "./engine/translation-store.js";
