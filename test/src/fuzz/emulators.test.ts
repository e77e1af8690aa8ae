import { readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { execute, expectRefusal, scratch } from "../../support/command.js";
import { PYTHON, QEMU, ROOT, testWith } from "../../support/environment.js";
import { fuzz, interrupted, quoted } from "./support.js";

const ADAPTER = join(ROOT, "examples/unicorn/adapter.py");
const UNICORN = ["--subject", quoted(PYTHON, ADAPTER), "--name", "Unicorn"];
const savedIn = (folder, extension) =>
  join(
    folder,
    readdirSync(folder).find((name) => name.endsWith(extension)),
  );

testWith("unicorn")(
  "Unicorn 2.0.1 is found to compare unsigned in LDSMAXB, and to lack BFDOT; the case replays",
  () => {
    const output = scratch();
    const only = ["--only", "^(ldsmaxb|bfdot)$", "--kinds", "single", "--without", "lse2", "--no-tagged-pointers"];
    const { stdout, status } = fuzz(...UNICORN, ...only, "--seed", 1, "--cases", 144, "--output", output);
    expect(stdout).toMatch(/^Seed 1: Unicorn against a64jit\.\n[\s\S]*SVE, which Unicorn lacks\n/);
    expect(stdout).toMatch(/ldsmaxb [\s\S]*expected +Unicorn\n {2}\[0x102\w+\] /);
    expect(stdout).toMatch(/^Unicorn is missing 1 instruction, .*\n {2}bf16: bfdot\n.* left out\) .* 1 difference\n$/m);
    expect([status, stdout.includes("QEMU")]).toEqual([1, false]);

    const again = fuzz("--replay", savedIn(output, ".json"), ...UNICORN);
    expect([again.status, stdout.includes(again.stdout.replace("Difference:", ""))]).toEqual([1, true]);
    expectRefusal(fuzz("--replay", savedIn(output, ".json")), /your own emulator: give --subject/);
  },
);

testWith("unicorn")("an export's results are Unicorn's too, where that is sound", () => {
  const flags = [
    "--without",
    "sve,afp,lse,lse2,bf16,i8mm,pauth,fp16",
    "--no-tagged-pointers",
    "--kinds",
    "sequence,loop",
  ];
  const { stdout: input } = fuzz(
    "--export",
    "-",
    "--seed",
    1,
    "--cases",
    120,
    "--jobs",
    1,
    "--exclude",
    "^f",
    ...flags,
  );
  const states = (text, pick) =>
    text
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line, (_, value) => (/^0x/.test(value) ? BigInt(value) : value)))
      .map(pick);
  expect(states(execute(PYTHON, [ADAPTER], { input }).stdout, (answer) => answer)).toEqual(
    states(input, ({ after }) => after),
  );
});

/** A subject that can run nothing but the trials, and misbehaves on case 3. */
function script(onCase3) {
  const path = join(scratch(), "toy.sh");
  writeFileSync(
    path,
    `while read -r line; do case $line in *'"id":3,'*) ${onCase3};; *) echo '{"unsupported":true}';; esac; done`,
  );
  return ["--subject", quoted("sh", path), "--seed", 1, "--cases", 24];
}

test("a subject that dies on a case has a difference there, with its last words", () => {
  const { stdout, status } = fuzz(...script("echo 'panic: bad opcode' >&2; echo '  at decode' >&2; kill -SEGV $$"));
  expect(stdout).toMatch(
    /Difference in case 3:\n.*\nfrom all zeros[\s\S]*\ntoy died of SIGSEGV: panic: bad opcode\nSaved as/,
  );
  expect(status).toBe(1);
});

test("a subject that hangs ends the campaign, and is ended with what it has started", () => {
  const pid = join(scratch(), "pid");
  const { stdout, status } = fuzz(...script(`sleep 300 & echo $! >'${pid}'; wait`), "--timeout", 2);
  expect(stdout).toMatch(
    /Difference in case 3:[\s\S]*\ntoy hung: it gave no answer in 2 s\n[\s\S]*Stopped, since toy hung/,
  );
  const state = execute("cat", [`/proc/${readFileSync(pid, "utf8").trim()}/stat`]).stdout;
  expect([status, /\(sleep\) [^Z]/.test(state)]).toEqual([1, false]);
});

test.each([
  [
    "prints to standard output",
    "echo 'pc is 0x100000'",
    /toy answered case 3 \(.*\) with nonsense: "pc is 0x100000" is not JSON/,
  ],
  ["never ends its line", "yes | tr -d '\\n'", /toy answered case 3 .* "y+\[...\]y+" is not JSON/],
  [
    "dies of what came before",
    `test -z "$seen" || exit 7; echo '{"unsupported":true}';; *'"id":2,'*) seen=1; echo '{"unsupported":true}'`,
    /toy broke down at case 3, though not on that case alone: it exited with status 7/,
  ],
])("a subject that %s gets one line", (_, action, message) => expectRefusal(fuzz(...script(action)), message));

test("a subject that does not answer at all is refused", () => {
  expectRefusal(
    fuzz("--subject", "sleep 300", "--timeout", 0.2),
    /sleep does not answer each JSON line.*flush.* no answer in 0.2 s/,
  );
  expectRefusal(fuzz("--subject", "true"), /true does not answer .*: it exited with status 0/);
});

/** An emulator of ELF files that runs FRINTA where it should run FRINTN. */
function faultyEmulator() {
  const path = join(scratch(), "faulty.pl");
  const patch = String.raw`s/(.[\x40-\x43])\x24\x1e/$-[0] % 4 ? $& : "$1\x26\x1e"/gse`;
  const copy = `open my $out, ">", "$0.elf"; print $out $_; close $out; chmod 0700, "$0.elf"`;
  writeFileSync(path, `local $/; $_ = <>; ${patch}; ${copy}; exec "${QEMU}", "$0.elf";`);
  return ["perl", path];
}

testWith("qemu")("an emulator of ELF files gets one that shows its fault, which Ctrl-C keeps", async () => {
  const [cwd, command] = [scratch(), faultyEmulator()];
  const args = ["--seed", 1, "--seconds", 250, "--only", "^frintn s", "--kinds", "single", "--jobs", 1];
  const { stdout, status } = await interrupted([...args, "--oracle-command", quoted(...command)], "Saved as", cwd);
  expect(stdout).toMatch(/frintn s\d+, s\d+\n[\s\S]*expected +faulty\n[\s\S]*Interrupted\.\n.* 1 difference\n$/);
  expect([status, stdout.includes("QEMU")]).toEqual([1, false]);

  const elf = savedIn(cwd, ".elf");
  expect([execute(QEMU, [elf]).status, execute(command[0], [command[1], elf]).status]).toEqual([0, 1]);
  expect(statSync(elf).size).toBeLessThan(32 * 1024);
  expect(fuzz("--replay", savedIn(cwd, ".json"), "--oracle-command", quoted(...command)).status).toBe(1);
  expect(fuzz("--replay", savedIn(cwd, ".json"), "--oracle", "interpreter").status).toBe(0);
});

testWith("qemu")("SIGILL from an emulator of ELF files is a missing instruction", () => {
  const path = join(scratch(), "oldcore");
  symlinkSync(QEMU, path);
  const options = ["--only", "^(SWP|CRC32.*)$", "--seed", 1, "--cases", 85];
  const { stdout, status } = fuzz("--oracle-command", quoted(path, "-cpu", "cortex-a57"), ...options);
  expect(stdout).toMatch(
    /^oldcore is missing .*\n {2}lse: swp[\w, ]*\n\d+ cases \(and \d+ left out\).* 0 differences$/m,
  );
  expect(status).toBe(0);
});
