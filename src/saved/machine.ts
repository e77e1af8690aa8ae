/** `Cpu.save` and `Cpu.load`. docs/saved-machines.md has the format. */

import type { Feature } from "../../jit/architecture.js";
import { Svcr } from "../../runtime/streaming.js";
import { describe, toBytes } from "../arguments.js";
import type { Machine } from "../system-registers.js";
import { damaged, incompatible, type Reader, Writer } from "./bytes.js";
import { pack, unpack, VERSION_2_TAG } from "./container.js";
import { decodeMemory } from "./decode-memory.js";
import { encodeMemory } from "./encode-memory.js";
import { installMemory } from "./install-memory.js";
import { decodeRegisters, encodeRegisters, type Processor, registersOf } from "./registers.js";

/** It is listed with the features. */
const SYSTEM = "system";

function encodeArchitecture({ vectorLength, system }: Processor, { features }: Machine): Writer {
  const section = new Writer().integer(4, vectorLength);
  for (const [name, isOn] of Object.entries(features)) if (isOn) section.name(name);
  return system ? section.name(SYSTEM) : section;
}

/** The `Cpu` may have more features than the saved one had, as a later release's will. */
function checkArchitecture(section: Reader, { vectorLength, system }: Processor, { features }: Machine): void {
  const saved = section.count(4);
  if (saved !== vectorLength) incompatible(`its vectorLength is ${saved}, not ${vectorLength}`);
  let wasSystem = false;
  while (section.hasMore) {
    const name = section.name();
    if (name === SYSTEM) wasSystem = true;
    else if (features[name as Feature] !== true) incompatible(`it needs the feature ${describe(name)}`);
  }
  if (wasSystem !== system) incompatible(`it was saved ${wasSystem ? "in" : "outside"} system mode`);
}

/** Only a machine that is streaming, or has ZA on, is tied to its streaming vector length. */
const encodeStreaming = ({ svcr, streamingVectorLength }: Processor): Writer =>
  new Writer().integer(4, streamingVectorLength).integer(1, svcr);

/** Returns SVCR. */
function decodeStreaming(
  section: Reader | undefined,
  { streamingVectorLength }: Processor,
  { features }: Machine,
): number {
  if (section === undefined) return 0;
  const [saved, svcr] = [section.count(4), section.count(1)];
  if (section.hasMore || svcr > Svcr.BOTH) damaged(`section ${VERSION_2_TAG} holds more than a length and SVCR`);
  if (!features.sme) incompatible('it needs the feature "sme"');
  if (saved !== streamingVectorLength)
    incompatible(`its streamingVectorLength is ${saved}, not ${streamingVectorLength}`);
  return svcr;
}

export function saveMachine(cpu: Processor, machine: Machine): Uint8Array {
  const { svcr } = cpu;
  return pack({
    ARCH: encodeArchitecture(cpu, machine),
    ...(svcr !== 0 && { [VERSION_2_TAG]: encodeStreaming(cpu) }),
    REGS: encodeRegisters(registersOf(cpu, machine, svcr)),
    ...encodeMemory(machine.core.space),
  });
}

/** Everything is checked before anything is changed. */
export function loadMachine(cpu: Processor, machine: Machine, input: unknown): void {
  const { core, dispatcher } = machine;
  const { space } = core;
  if (core.isMidInstruction) throw new TypeError("bytes cannot be loaded from a memory callback: halt() first");
  const given = toBytes("bytes", input);
  // A view of this very memory would be overwritten part of the way through.
  const bytes = given.buffer === space.arena.bytes.buffer ? given.slice() : given;
  const sections = unpack(bytes, ["ARCH", "REGS", "MAPS", "PAGE"]);
  checkArchitecture(sections.ARCH, cpu, machine);
  const svcr = decodeStreaming(sections[VERSION_2_TAG], cpu, machine);
  const setRegisters = decodeRegisters(sections.REGS, registersOf(cpu, machine, svcr));
  installMemory(space, decodeMemory(sections, space));
  cpu.svcr = svcr;
  setRegisters();
  core.reload();
  space.reserve(core);
  dispatcher.seat.barriers.calledAt = -1;
}
