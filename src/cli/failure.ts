/** What the command says after a guest has failed, about what it may have lacked. */

import { resolve } from "node:path";
import type { ProgramResult, Refusal } from "../linux/index.js";

/** As a shell needs it. */
function quoted(path: string): string {
  return /^[\w./+,:@%=-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
}

function describeRefusal({ path, directory, isSystem }: Refusal): string {
  const remedy = isSystem
    ? "it is in a system folder, so use a copy in the sysroot (-L) or in a folder of your own"
    : `--dir ${quoted(directory)} would allow it`;
  return `the guest was refused ${path}; ${remedy}`;
}

const describeMissingCall = (name: string): string => `the guest made the system call ${name}, which is not supported`;

/**
 * A missing system call comes first, since no option helps with that. Programs look for many files that they do
 * without, so a refused one is then named only if the user asked for it.
 */
export function likelyCauses({ missingCall, refused }: ProgramResult, args: readonly string[]): string[] {
  if (missingCall === undefined) return refused === undefined ? [] : [describeRefusal(refused)];
  const wasAskedFor = refused !== undefined && args.some((arg) => resolve(arg) === refused.path);
  return [describeMissingCall(missingCall), ...(wasAskedFor ? [describeRefusal(refused)] : [])];
}
