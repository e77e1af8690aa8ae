/** Tells the profile of a program that got somewhere from one of the code that only starts programs. */

import { sum } from "./counts.js";
import type { Profile } from "./profile.js";
import { baseName, isLibrary } from "./wording.js";

const LOADER = /^ld[-.].*so/;
/** A loop with this share of a run is of interest, even if the dynamic loader has had most. */
const NOTABLE_SHARE = 0.025;
/** About how many instructions a static program takes to find that it cannot go on, and to say so. */
const BARELY_RUN = 3000;

/** Whether most of a run was the dynamic loader's, or the C library's before `main`, and the program has hardly run. */
export function isOnlyStartUp(profile: Profile): boolean {
  const { functions, instructions } = profile;
  const inLoader = sum(functions, (each) => (LOADER.test(baseName(each.file ?? "")) ? each.instructions : 0));
  if (inLoader > 0)
    return (
      2 * inLoader > instructions &&
      profile.loops.every(({ file = "", share }) => isLibrary(file) || share < NOTABLE_SHARE)
    );
  const mains = functions.filter(({ symbol }) => symbol === "main");
  return (
    mains.length > 0 && sum(mains, (main) => main.instructionsWithCallees) < Math.min(BARELY_RUN, instructions / 2)
  );
}
