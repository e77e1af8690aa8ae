// The trials of pointer authentication, which run with the keys enabled. Each form is given a pointer that it accepts.
// The codes are not QEMU's, so what is compared is the pointer that is left once its code has been stripped.
import { AUTHENTICATION } from "../../jit/a64/base/authentication.js";
import { ALL_KEYS, Constants, type Encoding, lift, resolveFeatures } from "../../jit/architecture.js";
import type { Disassembler } from "../../src/disassemble.js";
import { type Choices, type Form, formsOf, REGISTERS } from "./forms.js";
import type { Operands } from "./operands.js";
import type { Trial } from "./trials.js";

export const POINTER_GROUP = "pointer authentication";

const SIGNING = { features: resolveFeatures(), granules: 1, streamingGranules: 1, enabledKeys: ALL_KEYS };
const [MODIFIER, RESULT, SAVED_LINK] = [REGISTERS.second, REGISTERS.result, REGISTERS.third].map((n) => `x${n}`);
const OPERANDS: Operands = {
  inputs: [{ bank: "x", number: REGISTERS.second, lanes: "BITS" }],
  outputs: [{ bank: "x", number: REGISTERS.result }],
  hasBase: false,
};

function trialOf(form: Form): Trial {
  const { nodes, flow } = lift(SIGNING, form.word, new Constants());
  const reads = nodes.flatMap(({ op, slots }) => (op === "get" ? slots[0].name : []));
  const [pointer, modifier] = reads.filter((name) => /^(x\d+|sp)$/.test(name));
  const [, kind, key] = /ap([id])([ab])key/.exec(reads.join()) ?? [];
  const sign = modifier === undefined ? `pac${kind}z${key} ${pointer}` : `pac${kind}${key} ${pointer}, ${modifier}`;
  const before = [
    `.arch_extension pauth; mov ${SAVED_LINK}, x30`,
    modifier?.startsWith("x") ? `mov ${modifier}, ${MODIFIER}` : [],
    flow.kind === "indirect" ? `adr ${pointer}, 3f` : `add ${pointer}, x5, x8`,
    key === undefined || form.text.startsWith("pac") ? [] : sign,
  ];
  const result = form.text.startsWith("pacga") || form.text.startsWith("ldra") ? RESULT : pointer;
  // The whole result goes below the stack, so that all of it must be computed.
  const after = [
    `3: str ${result}, [sp, #-16]`,
    form.text.startsWith("pacga")
      ? `and ${RESULT}, ${result}, #0xffffffff`
      : `mov ${RESULT}, ${result}; xpaci ${RESULT}`,
    `mov x30, ${SAVED_LINK}`,
  ];
  const around = [before.flat().join("; "), after.join("; ")] as const;
  return { form, mode: "zero", data: "ordinary", group: POINTER_GROUP, around, operands: OPERANDS };
}

/** A modifier's field holds 31 for SP, and for zero. QEMU 10.0.2 aborts on a BRAA to any register but X16 and X17. */
function choicesFor({ name }: Encoding): Choices {
  if (name === "PAC/AUT") return { Rn: [REGISTERS.first, 31] };
  return { Rm: [REGISTERS.second, 31], ...(name.startsWith("BRAA") && { Rn: [17] }) };
}

export function pointerTrials(disassemble: Disassembler): Trial[] {
  return AUTHENTICATION.flatMap((encoding) => formsOf(encoding, disassemble, choicesFor(encoding))).map(trialOf);
}
