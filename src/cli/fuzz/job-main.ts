/** What the process of `job-process.ts` runs. */

import { FuzzError, Interrupted } from "../../fuzz/errors.js";
import { LocalJob } from "../../fuzz/job.js";
import { describeUnexpected } from "../output.js";
import { fuzzerFor } from "./contest.js";
import type { Reply, Request } from "./job-process.js";

const stop = new AbortController();
let job: LocalJob;

async function serve(request: Exclude<Request, "stop">): Promise<Reply> {
  try {
    if ("groups" in request) return { value: await job.perform(request, stop.signal) };
    job = await LocalJob.start(await fuzzerFor(request.contest), request.selection, request.contest.exports);
    return { value: job.outline };
  } catch (error) {
    if (error instanceof Interrupted) return "interrupted";
    return { failure: error instanceof FuzzError ? error.message : describeUnexpected(error) };
  }
}

process.on("message", async (request: Request) => {
  if (request === "stop") stop.abort();
  else process.send?.(await serve(request), () => {});
});
// A terminal sends Ctrl-C to every process of the command, and it is the first that decides what then happens.
process.on("SIGINT", () => {});
for (const event of ["disconnect", "SIGTERM", "SIGHUP"]) process.on(event, () => process.exit());
