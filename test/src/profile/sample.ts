import { listing } from "../../support/machine.js";
import { at, profiled } from "./support.js";

export const HOSTILE = `</script><img src=x onerror="window.hacked=1">'"&amp;\x1b[2J\x1b]0;title\x07\r\n\u202e<!--`;

const WORDS = listing`
  d2800293  mov x19, #20
  outer:
  d51b441f  msr fpcr, xzr
  94000004  bl kernel
  f1000673  subs x19, x19, #1
  54ffffa1  b.ne outer
  d4200000  brk #0
  kernel:
  d2800640  mov x0, #50
  inner:
  3cdf03e1  ldr q1, [sp, #-16]
  4e21cc20  fmla v0.4s, v1.4s, v1.4s
  f1000400  subs x0, x0, #1
  54ffffa1  b.ne inner
  d65f03c0  ret
`;

/** The profile of a loop in `main` that calls a loop in another function. */
export function sample({ kernel = "kernel", program = "sample", tier = "interpreter" } = {}) {
  const { cpu, profiler } = profiled(tier, WORDS);
  cpu.run();
  const locate = (address) => {
    const [symbol, start] = address < at(6) ? ["main", at(0)] : [kernel, at(6)];
    return { symbol, symbolOffset: address - start, file: program, offset: address - at(0) + 0x400n };
  };
  return profiler.report({ locate, program });
}
