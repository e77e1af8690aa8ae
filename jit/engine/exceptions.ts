/** In system mode, most of what would end a run is an exception that the guest takes. */

import { SystemTrap } from "../../runtime/faults.js";
import type { SystemCore } from "../../runtime/system/core.js";
import { type Cause, causeOfThrown } from "./stop.js";

/** Takes the exception for a cause, unless it is the embedder's to hear of. Returns whether it has. */
export function takeException(core: SystemCore, cause: Cause): boolean {
  if (!("syndrome" in cause) || cause.reason === "hvc" || cause.reason === "smc") return false;
  core.raise(cause.syndrome, cause.reason === "memory-fault" ? cause.address : undefined);
  return true;
}

/** The same for what an instruction has thrown. Throws it again if it was not the guest's doing. */
export function takeThrown(core: SystemCore, thrown: unknown): void {
  if (thrown instanceof SystemTrap) return void core.raise(thrown.syndrome, thrown.address);
  const cause = causeOfThrown(thrown, core);
  if (cause === undefined) throw thrown;
  takeException(core, cause);
}
