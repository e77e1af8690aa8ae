import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { a64jit, CLI, execute, qemu } from "../../support/command.js";
import { SYSROOT, testWith } from "../../support/environment.js";
import { folder, outcome, run, shellWords } from "./support.js";

const test = testWith("qemu", "sysroot");
const noise = (n) => (Math.imul(n + 1, 0x9e3779b1) >>> 9) % 1021;
const each = (count, make) => Array.from({ length: count }, (_, n) => make(n));

const TEXT = each(4000, (n) => `${noise(n).toString(36)} ${noise(n * n) / 8} line ${n % 97}\n`).join("");
const PICTURE = Buffer.concat([
  Buffer.from("P6\n120 90\n255\n"),
  Uint8Array.from(
    each(120 * 90 * 3, (n) => 100 + 90 * Math.sin((n % 360) / 40 + (n % 3) + n / 5000) + (noise(n) % 40)),
  ),
]);
const SOUND = Int16Array.from(each(24_000, (n) => 9000 * Math.sin((n >> 1) * (n & 1 ? 0.05 : 0.031)) + noise(n)));
const RAW_SOUND = "--force-raw-format --endian=little --sign=signed";
const CIPHER = `-K ${"0f1e2d3c".repeat(8)} -iv ${"a1b2".repeat(8)}`;

const LUA = `local counts, sum = {}, 0
for line in io.lines("text") do
  local word, value = line:match("(%w+) (%S+)")
  counts[word], sum = (counts[word] or 0) + 1, sum + math.sqrt(value)
end
local words = {}
for word in coroutine.wrap(function() for word in pairs(counts) do coroutine.yield(word) end end) do words[#words + 1] = word end
table.sort(words)
print(string.format("%a %g", sum, sum ^ 0.3), table.concat(words, ","), pcall(error, "caught"))`;

const SQL = `create table t(id integer primary key, name text, value real);
with recursive n(i) as (select 1 union all select i + 1 from n where i < 500) insert into t select i, hex(i * i), i / 7.0 from n;
create index names on t(name);
begin; delete from t; rollback;
select count(*), sum(value), max(name) from t group by id % 5;`;

/** Runs commands in turn in one folder. The programs' outputs, and the files that they leave, must be QEMU's. */
function expectSameAsQemu(inputs, commands) {
  const [expected, actual] = [qemu, (args, options) => a64jit(["run", "--dir", ".", ...args], options)].map(
    (emulator) => {
      const cwd = folder();
      for (const [name, contents] of Object.entries(inputs)) writeFileSync(join(cwd, name), contents);
      const outcomes = commands.map((command) => {
        const [line, input] = [command].flat();
        const [program, ...args] = line.split(" ");
        return outcome(
          emulator(["-L", SYSROOT, join(SYSROOT, program), ...args], {
            cwd,
            input,
            env: { HOME: cwd, XDG_CACHE_HOME: process.env.XDG_CACHE_HOME },
            encoding: "latin1",
          }),
        );
      });
      return { outcomes, files: readdirSync(cwd).map((name) => [name, readFileSync(join(cwd, name), "latin1")]) };
    },
  );
  expect(expected.outcomes.map(({ status }) => status)).toEqual(commands.map(() => 0));
  expect(expected.outcomes.at(-1).stdout).not.toBe("");
  expect(actual).toEqual(expected);
}

for (const [title, inputs, ...commands] of [
  [
    "cjpeg and djpeg",
    { picture: PICTURE },
    "usr/bin/cjpeg -quality 85 -outfile a.jpg picture",
    "usr/bin/cjpeg -progressive -dct float picture",
    "usr/bin/djpeg a.jpg",
  ],
  ["zstd, with threads", { text: TEXT }, "usr/bin/zstd -q -T2 text", "usr/bin/zstd -dc text.zst"],
  ["lua5.4", { text: TEXT, "script.lua": LUA }, "usr/bin/lua5.4 script.lua"],
  [
    "sqlite3, in memory and with a database file",
    {},
    ["usr/bin/sqlite3", SQL],
    ["usr/bin/sqlite3 data.db", SQL],
    ["usr/bin/sqlite3 data.db", "pragma journal_mode = wal; update t set value = -value; pragma integrity_check;"],
  ],
  [
    "openssl enc and dgst",
    { text: TEXT },
    `usr/bin/openssl enc -aes-256-cbc ${CIPHER} -in text -out sealed`,
    `usr/bin/openssl enc -chacha20 ${CIPHER} -in text`,
    "usr/bin/openssl dgst -sha256 text sealed",
  ],
  [
    "flac",
    { sound: SOUND },
    `usr/bin/flac -s ${RAW_SOUND} --channels=2 --bps=16 --sample-rate=44100 sound`,
    `usr/bin/flac -sdc ${RAW_SOUND} sound.flac`,
  ],
  ["xz, with threads", { text: TEXT }, "usr/bin/xz -c -0 -T2 --block-size=32k text"],
  [
    "mawk",
    { text: TEXT, script: "{ sum[$4] += log($2 + 1) } END { for (key in sum) print key, sum[key] }" },
    "usr/bin/mawk -f script text",
  ],
  ["a static busybox", { text: TEXT }, "bin/busybox sed -i s/line/row/ text", "bin/busybox tail -n 99 text"],
]) {
  test(`${title}: every byte equals QEMU's`, () => expectSameAsQemu(inputs, commands));
}

test("find, given as a command's name, meets files in the order that it does under QEMU", () => {
  const cwd = folder();
  mkdirSync(join(cwd, "inner"));
  for (let n = 0; n < 30; n++) writeFileSync(join(cwd, n % 2 ? "inner" : "", `${noise(n)}é`), "");
  const expected = outcome(qemu(["-L", SYSROOT, join(SYSROOT, "usr/bin/find")], { cwd }));
  expect(run(["find"], { cwd, flags: ["-L", SYSROOT] })).toEqual({ ...expected, status: 0 });
});

testWith("sysroot")("grep drains a pipe without splice", () => {
  const grep = shellWords(process.execPath, CLI, "run", "-L", SYSROOT, "grep", "line");
  const { stderr, status } = execute("sh", ["-c", `cat | ${grep} >/dev/null`], { input: TEXT });
  expect({ stderr, status }).toEqual({ stderr: "", status: 0 });
});

testWith("sysroot")("a real program that is refused its input gets the line with --dir, and no other path", () => {
  const cwd = folder();
  writeFileSync(join(cwd, "script.lua"), "print(1)");
  const { stderr, status } = a64jit(["run", "-L", SYSROOT, "lua5.4", "script.lua"], { cwd });
  expect(stderr.split("\n").slice(1)).toEqual([
    `a64jit: the guest was refused ${cwd}/script.lua; --dir '${cwd}' would allow it`,
    "",
  ]);
  expect(status).toBe(1);
});
