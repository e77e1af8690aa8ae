/** Node decodes its arguments and environment as UTF-8, and loses the bytes that are not. Linux still has them. */

import { readFileSync } from "node:fs";
import { unlessFailed } from "./abi.js";
import type { GuestString } from "./options.js";

const isDamaged = (text: string | undefined): boolean => text?.includes("\ufffd") === true;

function originals(file: "cmdline" | "environ"): Buffer[] {
  const strings = unlessFailed(() => readFileSync(`/proc/self/${file}`, "latin1")) ?? "";
  return strings
    .split("\0")
    .slice(0, -1)
    .map((bytes) => Buffer.from(bytes, "latin1"));
}

/** @param args the last of this process's arguments */
export function hostArguments(args: readonly string[]): readonly GuestString[] {
  if (!args.some(isDamaged)) return args;
  const all = originals("cmdline").slice(-args.length);
  return args.map((arg, index) => (all[index]?.toString() === arg ? all[index] : arg));
}

export function hostEnvironment(): Record<string, GuestString | undefined> {
  const variables: Record<string, GuestString | undefined> = { ...process.env };
  for (const [name, value] of Object.entries(variables)) {
    if (!isDamaged(value as string)) continue;
    const original = originals("environ").find((bytes) => bytes.toString() === `${name}=${value}`);
    variables[name] = original?.subarray(original.indexOf("=") + 1) ?? value;
  }
  return variables;
}
