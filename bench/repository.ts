// A Git repository with a made-up history. It is the same every time, down to the hashes of its commits.
import { text } from "./inputs.js";
import { randomSource } from "./random.js";
import { runToPrepare } from "./sysroot.js";

const [FILES, LINES_PER_FILE, EDITS_PER_COMMIT] = [40, 120, 4];
const FIRST_DATE = 1_700_000_000;

const data = (contents: string): string => `data ${Buffer.byteLength(contents)}\n${contents}\n`;

/** The input of `git fast-import`: a commit that adds the files, then commits that each rewrite a few of their lines. */
function history(commits: number): string {
  const random = randomSource();
  const below = (limit: number): number => Math.floor(random() * limit);
  const lines = text(2 ** 20)
    .toString()
    .split("\n");
  const someLines = (count: number): string[] => Array.from({ length: count }, () => lines[below(lines.length)]);
  const files = Array.from({ length: FILES }, () => someLines(LINES_PER_FILE));
  const editSomeFile = (): number => {
    const file = below(FILES);
    files[file].splice(below(files[file].length), below(6), ...someLines(1 + below(5)));
    return file;
  };
  return Array.from({ length: commits }, (_, number) => {
    const changed = number === 0 ? [...files.keys()] : Array.from({ length: EDITS_PER_COMMIT }, editSomeFile);
    return [
      `commit refs/heads/main\ncommitter A. Writer <writer@example.org> ${FIRST_DATE + 3600 * number} +0000\n`,
      data(someLines(1)[0]),
      ...changed.map((file) => `M 644 inline part${file % 5}/file${file}.txt\n${data(`${files[file].join("\n")}\n`)}`),
    ].join("");
  }).join("");
}

/** Makes a bare repository, with the sysroot's Git. */
export function createRepository(path: string, commits: number): void {
  runToPrepare("bin/git", ["init", "--quiet", "--bare", "--template=", "--initial-branch=main", path]);
  runToPrepare("bin/git", [`--git-dir=${path}`, "fast-import", "--quiet"], history(commits));
}
