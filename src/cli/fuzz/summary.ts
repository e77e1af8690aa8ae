/** What the command says about a campaign as a whole. */

import type { Campaign, Plan } from "../../fuzz/campaign.js";
import type { Outline } from "../../fuzz/job.js";
import { FUZZED_TIERS } from "../../fuzz/tiers.js";
import type { Contest } from "./contest.js";

const WIDTH = 120;

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;
const coverage = ({ covered, outline }: Campaign): string => `${covered.size} of ${outline.encodings} encodings`;

function title({ oracle, other }: Contest): string {
  if (oracle === undefined) return "cases with a64jit's results";
  if (oracle === "subject") return `${other?.name} against a64jit`;
  return `tiers ${FUZZED_TIERS.join(", ")} against ${other?.name ?? oracle}`;
}

export function opening({ selection }: Plan, contest: Contest, { exclusions }: Outline): string[] {
  const leftOut = exclusions.length > 0 ? ["Left out:", ...exclusions.map((text) => `  ${text}`)] : [];
  return [`Seed ${selection.seed}: ${title(contest)}.`, ...leftOut];
}

export function progress(campaign: Campaign): string {
  const { seconds, compared, findings } = campaign;
  const counts = [counted(compared, "case"), counted(findings.length, "difference"), coverage(campaign)];
  return `${seconds.toFixed(0)} s: ${counts.join(", ")}`;
}

function wrapped(heading: string, items: readonly string[]): string[] {
  const lines = [`  ${heading}:`];
  for (const [index, item] of items.entries()) {
    if (lines[lines.length - 1].length + item.length + 2 > WIDTH) lines.push("   ");
    lines[lines.length - 1] += ` ${item}${index + 1 < items.length ? "," : ""}`;
  }
  return lines;
}

/** The instructions that the other emulator lacks, by the features that `--without` takes. */
function missing(campaign: Campaign, { other }: Contest): string[] {
  if (campaign.missing.size === 0) return [];
  const byFeature = new Map<string, string[]>();
  for (const { name, features } of campaign.missing.values()) {
    const heading = features.join(" with ") || "base";
    byFeature.set(heading, [...(byFeature.get(heading) ?? []), name]);
  }
  const count = counted(campaign.missing.size, "instruction");
  return [
    `${other?.name} is missing ${count}, not counted as differences. --without or --exclude leaves them out:`,
    ...[...byFeature.keys()].sort().flatMap((heading) => wrapped(heading, byFeature.get(heading)?.sort() ?? [])),
  ];
}

export function closing(campaign: Campaign, contest: Contest): string[] {
  const { compared, leftOut, seconds, findings, ending } = campaign;
  const reason = {
    finished: [],
    interrupted: ["Interrupted."],
    "max-differences": ["Stopped at --max-differences."],
    hung: [`Stopped, since ${contest.other?.name} hung.`],
  }[ending];
  const figures = [
    `${counted(compared, "case")}${leftOut > 0 ? ` (and ${leftOut} left out)` : ""} in ${seconds.toFixed(1)} s`,
    `${Math.round(compared / seconds)} cases per second`,
    `${coverage(campaign)} covered`,
    contest.oracle === undefined ? "all exported" : counted(findings.length, "difference"),
  ];
  return [...missing(campaign, contest), ...reason, figures.join(", ")];
}
