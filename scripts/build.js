// Bundles the package into dist/. A few files start much faster than a hundred.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { setFlagsFromString } from "node:v8";
import { Script } from "node:vm";
import { build } from "esbuild";

const common = { bundle: true, platform: "node", target: "node20", logLevel: "warning" };

/** commander loads this module for a feature that is not used here, and it brings in all of Node's networking. */
const lazyChildProcess = {
  name: "lazy child_process",
  setup(bundler) {
    bundler.onResolve({ filter: /^node:child_process$/ }, ({ importer }) =>
      importer.includes("commander") ? { path: "child_process", namespace: "lazy" } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "lazy" }, () => ({
      contents: 'module.exports = new Proxy({}, { get: (_, name) => require("child_process")[name] });',
    }));
  },
};

/** Setting acorn up takes milliseconds, and most runs never compile to JavaScript. */
const lazyAcorn = {
  name: "lazy acorn",
  setup(bundler) {
    bundler.onResolve({ filter: /^acorn$/, namespace: "file" }, () => ({ path: "acorn", namespace: "lazy acorn" }));
    bundler.onLoad({ filter: /./, namespace: "lazy acorn" }, () => ({
      contents: 'export const parse = (text, options) => require("acorn").parse(text, options);',
      resolveDir: ".",
    }));
  },
};

/** The library carries its binaries as text, since it may have no files. The command starts sooner by reading them. */
const binariesAsFiles = {
  name: "binaries as files",
  setup(bundler) {
    bundler.onLoad({ filter: /prebuilt\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, "latin1").replace(/(\w+) = \(\) => decodeBase64\("(.*)"\)/g, (_, name, text) => {
        writeFileSync(`dist/${name}.bin`, Buffer.from(text, "base64"));
        return `${name} = () => require("node:fs").readFileSync(require("node:path").join(filename, "../${name}.bin"))`;
      }),
    }));
  },
};

/** The GDB stub and the reader of debug data are files of their own, so that a plain run does not even load their bytecode. */
const partsApart = {
  name: "parts apart",
  setup(bundler) {
    bundler.onResolve({ filter: /\/gdb\/index\.js$/ }, () => ({ path: "./gdb.cjs", external: true }));
    bundler.onResolve({ filter: /\/profile\/debug\/index\.js$/ }, () => ({
      path: "./profile-debug.cjs",
      external: true,
    }));
  },
};

/** `a64jit run` has a bundle without the other subcommands, since loading bytecode is a quarter of its start. */
const onlyRun = {
  name: "only run",
  setup(bundler) {
    bundler.onResolve({ filter: /^\.\/(boot|profile|explain|fuzz)\.js$/ }, ({ kind }) =>
      kind === "dynamic-import" ? { external: true } : undefined,
    );
  },
};

/** Derives the cold tier from the lifters. That takes some seconds, so it is done only when the translator has changed. */
function prebuild() {
  const output = "jit/targets/prebuilt.js";
  const sources = ["jit", "runtime"].flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`),
  );
  const hash = createHash("sha256");
  for (const path of ["scripts/prebuild.ts", ...sources.filter((path) => path.endsWith(".ts")).sort()])
    hash.update(readFileSync(path));
  const build = hash.digest("hex").slice(0, 24);
  if (existsSync(output) && readFileSync(output, "latin1").includes(build)) return;
  execFileSync(process.execPath, ["--import", "tsx", "scripts/prebuild.ts", build], { stdio: "inherit" });
}

function buildWorker() {
  return build({
    ...common,
    entryPoints: ["src/translator-worker.ts"],
    outfile: "dist/translator.cjs",
    minifyWhitespace: true,
  });
}

function buildLibrary() {
  const entryPoints = {
    index: "src/index.ts",
    linux: "src/linux/index.ts",
    profile: "src/profile/index.ts",
    "profile-debug": "src/profile/debug/index.ts",
    gdb: "src/gdb/index.ts",
    fuzz: "src/fuzz/index.ts",
    virt: "src/virt/index.ts",
  };
  // sorted-btree is CommonJS, which a browser cannot import and Node imports slowly, so it is bundled.
  const { dependencies } = JSON.parse(readFileSync("package.json", "utf8"));
  const external = Object.keys(dependencies).filter((name) => name !== "sorted-btree");
  return build({ ...common, entryPoints, outdir: "dist", splitting: true, format: "esm", external });
}

/** The command is one function, with its dependencies in it, for src/cli/launch.ts to call. */
function bundleMain(outfile, ...plugins) {
  return build({
    ...common,
    entryPoints: ["src/cli/main.ts"],
    outfile,
    banner: { js: "(function (require, filename) {" },
    footer: { js: "})" },
    define: { "import.meta.url": "filename" },
    // A script has no `import()`, so it becomes `require`.
    supported: { "dynamic-import": false },
    plugins: [lazyChildProcess, lazyAcorn, binariesAsFiles, partsApart, ...plugins],
    minifyWhitespace: true,
    minifySyntax: true,
    metafile: true,
  });
}

async function buildCommand() {
  await build({ ...common, entryPoints: ["src/cli/launch.ts"], outfile: "dist/cli.cjs" });
  await build({ ...common, entryPoints: ["src/gdb/index.ts"], outfile: "dist/gdb.cjs" });
  const { metafile: debug } = await build({
    ...common,
    entryPoints: ["src/profile/debug/index.ts"],
    outfile: "dist/profile-debug.cjs",
    define: { "import.meta.url": "__filename" },
    metafile: true,
  });
  await build({
    ...common,
    entryPoints: ["src/cli/fuzz/job-main.ts"],
    outfile: "dist/fuzz-job.cjs",
    define: { "import.meta.url": "__filename" },
  });
  const [{ metafile }] = await Promise.all([bundleMain("dist/command.js"), bundleMain("dist/run.js", onlyRun)]);
  return new Set(
    Object.keys({ ...metafile.inputs, ...debug.inputs }).flatMap((path) => /^.*node_modules\/[^/]+/.exec(path) ?? []),
  );
}

/** Imports a module of the source, which Node 20 cannot do by itself. */
async function importSource(path) {
  const { outputFiles } = await build({ ...common, entryPoints: [path], format: "esm", write: false });
  return import(`data:text/javascript,${encodeURIComponent(outputFiles[0].text)}`);
}

async function saveBytecode(filename) {
  const { writeBytecode } = await importSource("src/cli/bytecode.ts");
  setFlagsFromString("--no-lazy");
  const script = new Script(readFileSync(filename, "latin1"), { filename });
  // The cache is only accepted under the flags that it records.
  setFlagsFromString("--lazy");
  writeBytecode(`${filename}.cache`, script.createCachedData());
}

function saveLicences(packages) {
  const licence = (folder) =>
    readFileSync(`${folder}/${readdirSync(folder).find((name) => /^licen[cs]e/i.test(name))}`);
  const sections = [...packages].map(
    (folder) => `This folder contains ${folder.split("/").at(-1)}:\n\n${licence(folder)}`,
  );
  writeFileSync("dist/command.js.LICENSE", sections.join("\n\n"));
}

rmSync("dist", { recursive: true, force: true });
prebuild();
await buildLibrary();
await buildWorker();
saveLicences(await buildCommand());
for (const bundle of ["dist/command.js", "dist/run.js"]) await saveBytecode(bundle);
