// The benchmark's codecs, compressors and small interpreters, and the work that each is given.
import { join } from "node:path";
import { SCRIPTS } from "./folders.js";
import { inputFile } from "./input-cache.js";
import { picture, sound, text } from "./inputs.js";
import { type Package, runToPrepare } from "./sysroot.js";
import type { Command } from "./timing.js";

/** The path of a file that `make` gives for some amount of work. */
function input(make: (size: number) => Buffer, work: number): string {
  return inputFile(`${make.name}-${work}`, () => make(work * 2 ** 16));
}

function jpeg(size: number): Buffer {
  return runToPrepare("bin/cjpeg", ["-quality", "95"], picture(size));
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
  /** Its file in bin/, if that is not the row's name. */
  readonly command?: string;
  readonly from: Package;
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
  { name: "sha256", command: "openssl", from: "openssl", args: (n) => ["dgst", "-sha256", input(text, n)] },
  { name: "lua5.4", from: "lua5.4", args: (n) => [join(SCRIPTS, "mixed.lua"), n] },
  { name: "perl", from: "perl-base", args: (n) => [join(SCRIPTS, "words.pl"), input(text, n)] },
  { name: "mawk", from: "mawk", args: (n) => ["-f", join(SCRIPTS, "words.awk"), input(text, n)] },
  { name: "jq", from: "jq", args: (n) => ["--null-input", jq(1000 * n)] },
  { name: "sqlite3", from: "sqlite3", args: (n) => ["-init", "/dev/null", ":memory:", sql(1000 * n)] },
];
