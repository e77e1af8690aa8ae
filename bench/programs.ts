// The benchmark's Debian programs, and the work that each is given.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { picture, sound, text } from "./inputs.js";
import { type Command, QEMU } from "./measure.js";

export const SYSROOT = process.env.A64JIT_SYSROOT ?? "";
const SCRIPTS = fileURLToPath(new URL("scripts", import.meta.url));
const INPUTS = fileURLToPath(new URL("../.cache/inputs", import.meta.url));
/** What the programs read. */
export const FOLDERS = [SCRIPTS, INPUTS];

export function programPath(name: string): string {
  const inBin = join(SYSROOT, "bin", name);
  return existsSync(inBin) ? inBin : join(SYSROOT, "usr/bin", name);
}

/** The path of a file that `make` gives for some amount of work. */
function input(make: (size: number) => Buffer, amount: number): string {
  const path = join(INPUTS, `${make.name}-${amount}`);
  mkdirSync(INPUTS, { recursive: true });
  if (!existsSync(path)) writeFileSync(path, make(amount * 2 ** 16));
  return path;
}

function jpeg(size: number): Buffer {
  const command = ["-L", SYSROOT, programPath("cjpeg"), "-quality", "95"];
  return execFileSync(QEMU, command, { input: picture(size), maxBuffer: 2 ** 30 });
}

const sql = (rows: number): string => `
  pragma temp_store = memory;
  create table t(id integer primary key, a integer, b text, c real);
  with recursive n(i) as (select 1 union all select i + 1 from n where i < ${rows})
    insert into t select i, i * 7919 % 10007, printf('%x', i * 2654435761 % 1000003), i / 7.0 from n;
  create index by_b on t(b);
  select count(*), sum(x.c) from t x join t y on x.b = y.b where x.b like '%a%';
  select a % 10, avg(c), max(b) from t group by 1;
  update t set b = upper(b) where a % 3 = 0;
  select b from t order by c * a desc limit 5;`;

const jq = (count: number): string =>
  `[range(${count}) | {id: ., key: (. * 7919 % 101 | tostring)} | tojson | fromjson] | group_by(.key) | map(map(.id) | add)`;

const ZEROS = "0".repeat(32);

export interface Program {
  readonly name: string;
  /** Its Debian package. */
  readonly from: string;
  /** The arguments for an amount of work. */
  readonly args: (work: number) => Command;
}

export const PROGRAMS: readonly Program[] = [
  { name: "cjpeg", from: "libjpeg-turbo-progs", args: (n) => ["-quality", 90, "-progressive", input(picture, n)] },
  { name: "djpeg", from: "libjpeg-turbo-progs", args: (n) => [input(jpeg, n)] },
  { name: "flac", from: "flac", args: (n) => ["-8", "--silent", "--stdout", input(sound, n)] },
  { name: "lame", from: "lame", args: (n) => ["--quiet", input(sound, n), "-"] },
  { name: "zstd", from: "zstd", args: (n) => ["-9", "--stdout", input(text, n)] },
  { name: "xz", from: "xz-utils", args: (n) => ["--stdout", input(text, n)] },
  { name: "bzip2", from: "bzip2", args: (n) => ["--stdout", input(text, n)] },
  { name: "gzip", from: "gzip", args: (n) => ["--no-name", "--stdout", input(text, n)] },
  {
    name: "openssl",
    from: "openssl",
    args: (n) => ["enc", "-aes-128-cbc", "-K", ZEROS, "-iv", ZEROS, "-in", input(text, n)],
  },
  { name: "lua5.4", from: "lua5.4", args: (n) => [join(SCRIPTS, "mixed.lua"), n] },
  { name: "perl", from: "perl-base", args: (n) => [join(SCRIPTS, "words.pl"), input(text, n)] },
  { name: "mawk", from: "mawk", args: (n) => ["-f", join(SCRIPTS, "words.awk"), input(text, n)] },
  { name: "jq", from: "jq", args: (n) => ["--null-input", jq(1000 * n)] },
  { name: "sqlite3", from: "sqlite3", args: (n) => ["-init", "/dev/null", ":memory:", sql(1000 * n)] },
];
