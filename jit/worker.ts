/** The door for a thread that only translates. */

export { precompile, serve } from "./engine/serve.js";
