// Picks rows of the benchmark by name.
import { GROUPS, type Group, type Workload } from "./groups.js";

/** The SVE groups repeat other kernels, so a row's bare name does not select it there. */
const isOptional = ({ family }: Group): boolean => family === "sve";

function namesOf(group: Group, { name }: Workload): string[] {
  return [group.family ?? group.name, group.name, `${group.name}/${name}`, ...(isOptional(group) ? [] : [name])];
}

export const KNOWN_NAMES: readonly string[] = GROUPS.flatMap((group) =>
  group.workloads.flatMap((workload) => namesOf(group, workload)),
);

export const NAMES_HELP: string = [
  "\nA name is a group, a row, GROUP/ROW, `kernels` for the first three groups, or `sve` for the next two:",
  ...GROUPS.map(({ name, workloads }) => `  ${name.padEnd(16)}${workloads.map((row) => row.name).join(" ")}`),
].join("\n");

/** The groups, each with only the rows named. No names mean all rows, but SVE's only in a full run. */
export function select(names: readonly string[], { full }: { full: boolean }): Group[] {
  const isSelected = (group: Group, workload: Workload): boolean =>
    names.length === 0 ? full || !isOptional(group) : namesOf(group, workload).some((name) => names.includes(name));
  return GROUPS.map((group) => ({
    ...group,
    workloads: group.workloads.filter((workload) => isSelected(group, workload)),
  })).filter(({ workloads }) => workloads.length > 0);
}
