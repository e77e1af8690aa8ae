/** What Linux makes of the exceptions that a program takes. */

import type { Cpu, Stop } from "../../index.js";
import { Signal } from "../abi.js";
import type { AddressMap } from "../memory/address-map.js";
import { Prot } from "../memory/area.js";
import { addressOf } from "../memory/user-memory.js";
import { withoutCode } from "../pointer-keys.js";
import { type SignalInfo, signalInfo } from "./signals.js";

const [SEGV_MAPERR, SEGV_ACCERR, BUS_ADRALN, BUS_ADRERR, ILL_ILLOPC, TRAP_BRKPT] = [1, 2, 1, 2, 1, 1];

/** The FPSR bit, the `si_code` and the name, in the order in which Linux looks for them. */
const EXCEPTIONS = [
  [1, 7, "invalid operation"],
  [2, 3, "division by zero"],
  [4, 4, "overflow"],
  [8, 5, "underflow"],
  [16, 6, "inexact"],
] as const;
const INPUT_DENORMAL = [128, 14, "input denormal"] as const;

const ACCESSES = {
  read: [Prot.READ, "read of"],
  write: [Prot.WRITE, "write to"],
  execute: [Prot.EXEC, "jump to"],
} as const;
const PERMISSION_FAULT = 0x08;

const SME_ACCESS = 0x1d;
/** By the code in the syndrome of an SME trap. */
const SME_TRAPS = [
  "trapped access to SME",
  "instruction that is illegal in streaming mode, without FEAT_SME_FA64",
  "instruction that needs streaming mode",
  "instruction that needs ZA to be on",
];

function describeTrap(syndrome: number): string {
  return syndrome >>> 26 === SME_ACCESS ? SME_TRAPS[syndrome & 7] : "trapped access to floating point or SVE";
}

function fault(signal: number, code: number, address: bigint, detail: string): SignalInfo {
  return { ...signalInfo(signal, code, [address]), detail };
}

function memoryFault(stop: Stop & { reason: "memory-fault" }, map: AddressMap, cpu: Cpu): SignalInfo | undefined {
  const [access, verb] = ACCESSES[stop.access];
  const address = stop.access === "execute" ? stop.address : BigInt.asUintN(56, stop.address);
  const page = stop.access === "execute" ? Number(address) : addressOf(address);
  // What is not resident may be in the memory all the same, with no permissions, for another process.
  const isResident = map.pages.resident.at(page) !== undefined;
  const obstacle = stop.cause === "alignment" ? "misaligned" : isResident ? "protected" : map.touch(page, access);
  if (obstacle === undefined) return undefined;
  if (obstacle === "out of memory") {
    const { size, hostShortage } = map.pages;
    const detail = `out of memory, with ${size >>> 20} MiB in use${hostShortage ? `: ${hostShortage}` : ""}`;
    return fault(Signal.KILL, 0, address, detail);
  }
  const doubt = withoutCode(cpu, stop.address) === stop.address ? "" : ", which may have failed authentication";
  const where = `address 0x${stop.address.toString(16)}${doubt}`;
  const info =
    obstacle === "beyond the file"
      ? fault(Signal.BUS, BUS_ADRERR, address, `${verb} ${where}, which is beyond the end of the mapped file`)
      : obstacle === "misaligned"
        ? fault(Signal.BUS, BUS_ADRALN, address, `${verb} misaligned ${where}`)
        : fault(
            Signal.SEGV,
            obstacle === "unmapped" ? SEGV_MAPERR : SEGV_ACCERR,
            address,
            `${verb} ${obstacle} ${where}`,
          );
  const isForbidden = obstacle === "protected" && map.areas.at(page)?.value.protection !== 0;
  const syndrome = isResident || stop.cause !== "permission" ? stop.syndrome : stop.syndrome & ~PERMISSION_FAULT;
  return {
    ...info,
    taggedAddress: stop.address,
    fault: { address, syndrome: (syndrome | (isForbidden ? PERMISSION_FAULT : 0)) >>> 0 },
  };
}

/** The signal for a stop, or undefined if the guest can go on: it only touched a page that was not yet resident. */
export function signalFor(stop: Stop, map: AddressMap, cpu: Cpu): SignalInfo | undefined {
  switch (stop.reason) {
    case "memory-fault":
      return memoryFault(stop, map, cpu);
    case "undefined":
      return fault(
        Signal.ILL,
        ILL_ILLOPC,
        stop.pc,
        `undefined instruction 0x${stop.word.toString(16).padStart(8, "0")}`,
      );
    case "access-trap":
      return fault(Signal.ILL, ILL_ILLOPC, stop.pc, describeTrap(stop.syndrome));
    case "breakpoint":
      return fault(Signal.TRAP, TRAP_BRKPT, stop.pc, `breakpoint 0x${stop.immediate.toString(16)}`);
    case "fp-trap": {
      const [, code, name] = EXCEPTIONS.find(([flag]) => stop.exceptions & flag) ?? INPUT_DENORMAL;
      return fault(Signal.FPE, code, stop.pc, `floating-point trap: ${name}`);
    }
    default:
      return undefined;
  }
}
