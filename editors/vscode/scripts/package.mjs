// Builds a .vsix for this platform with the server inside, and installs it on request.

import { spawnSync } from "node:child_process";
import { chmodSync, copyFileSync, cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { parseArgs } from "node:util";
import { createVSIX } from "@vscode/vsce";
import { build } from "esbuild";
import { buildServer, repository } from "./cargo.mjs";

const USAGE = `Options:
  --server FILE    pack this server instead of building one with cargo
  --target NAME    the server's platform, such as linux-x64 or win32-x64 (default: this one)
  --out FILE       where to write the package (default: loophead-TARGET.vsix)
  --images URL     where docs/images is published, for the pictures on the extension's page
  --install        install it afterwards
  --editor NAME    the editor's command, such as codium (default: code)`;

const extension = path.join(repository, "editors", "vscode");

function readOptions() {
  const text = { type: "string" };
  const options = { server: text, target: text, out: text, images: text, editor: text, install: { type: "boolean" } };
  try {
    return parseArgs({ options }).values;
  } catch (error) {
    throw new Error(`${error.message}\n${USAGE}`, { cause: error });
  }
}

function thisPlatform() {
  const usesMusl = process.platform === "linux" && !process.report.getReport().header.glibcVersionRuntime;
  return `${usesMusl ? "alpine" : process.platform}-${process.arch === "arm" ? "armhf" : process.arch}`;
}

/** Gathers everything that the package holds in one folder. */
async function stage(folder, server, target, imagesUrl) {
  for (const name of ["package.json", "media", "syntaxes"]) {
    cpSync(path.join(extension, name), path.join(folder, name), { recursive: true });
  }
  copyFileSync(path.join(repository, "LICENSE"), path.join(folder, "LICENSE"));
  cpSync(path.join(repository, "docs", "images"), path.join(folder, "images"), { recursive: true });
  writeFileSync(path.join(folder, "README.md"), readme(imagesUrl));
  writeFileSync(path.join(folder, ".vscodeignore"), "media/icon.svg\n");
  mkdirSync(path.join(folder, "dist"));
  const program = path.join(folder, "dist", target.startsWith("win32") ? "loophead.exe" : "loophead");
  copyFileSync(server, program);
  chmodSync(program, 0o755);
  await build({
    entryPoints: [path.join(extension, "src", "extension.ts")],
    outfile: path.join(folder, "dist", "extension.js"),
    bundle: true,
    minify: true,
    platform: "node",
    target: "node20",
    external: ["vscode"],
  });
}

/** The editor's page for an extension shows images from the web only. The walkthrough has its own copies. */
function readme(imagesUrl) {
  const text = readFileSync(path.join(extension, "README.md"), "utf8");
  return text.replace(/^(!\[.*\])\(.*\/(.+)\)\s*\n/gm, (_, label, file) =>
    imagesUrl ? `${label}(${imagesUrl.replace(/\/$/, "")}/${file})\n\n` : "",
  );
}

function install(editor, vsix) {
  // On Windows the editor's command is a batch file, which only a shell can run.
  const shell = process.platform === "win32";
  const file = shell ? `"${vsix}"` : vsix;
  const { status } = spawnSync(editor, ["--install-extension", file, "--force"], { stdio: "inherit", shell });
  if (status !== 0) {
    throw new Error(
      `"${editor}" could not install ${vsix}.\n` +
        `Name your editor's command with "-- --editor NAME", or run "Extensions: Install from VSIX" in the editor.`,
    );
  }
}

async function main() {
  const options = readOptions();
  const target = options.target ?? thisPlatform();
  const packagePath = path.resolve(options.out ?? `loophead-${target}.vsix`);
  const server = options.server ?? buildServer("release");
  const cwd = mkdtempSync(path.join(tmpdir(), "loophead-vsix-"));
  try {
    await stage(cwd, server, target, options.images);
    const offline = { dependencies: false, allowMissingRepository: true, rewriteRelativeLinks: false };
    await createVSIX({ cwd, packagePath, target, ...offline });
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
  if (options.install) {
    install(options.editor ?? "code", packagePath);
  }
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
