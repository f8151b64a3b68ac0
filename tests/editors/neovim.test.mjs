// Installs the plugin from a git URL into a headless Neovim, and runs each scenario of neovim.lua.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { copyFileSync, cpSync, mkdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { before, describe, test } from "node:test";
import { pathToFileURL } from "node:url";
import { PATIENCE, findTool, repository, sample, scratchFolder, server } from "./support.mjs";

const nvim = findTool("LOOPHEAD_NVIM", "nvim");
const script = path.join(repository, "tests", "editors", "neovim.lua");
const scenarios = [...readFileSync(script, "utf8").matchAll(/^scenarios\['(.+)'\]/gm)].map((match) => match[1]);

/** A repository with the plugin as it is in the working tree, committed or not. */
function publishPlugin(folder) {
  for (const part of ["plugin", "editors/neovim"]) {
    cpSync(path.join(repository, part), path.join(folder, part), { recursive: true });
  }
  const identity = ["-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"];
  for (const command of [["init"], ["add", "."], ["commit", "--message", "Publish"]]) {
    execFileSync("git", [...identity, ...command], { cwd: folder, stdio: "pipe" });
  }
  return pathToFileURL(folder).href;
}

describe("Neovim", { skip: !nvim && "nvim is not installed" }, () => {
  const home = scratchFolder();
  let env;

  before(() => {
    const folders = ["CONFIG", "DATA", "STATE", "CACHE"].map((name) => [`XDG_${name}_HOME`, path.join(home, name)]);
    env = {
      ...process.env,
      ...Object.fromEntries(folders),
      PATH: path.dirname(server()) + path.delimiter + process.env.PATH,
      PLUGIN_URL: publishPlugin(path.join(home, "loophead")),
      PATIENCE: String(PATIENCE),
    };
  });

  for (const [index, scenario] of scenarios.entries()) {
    test(scenario, () => {
      const cwd = path.join(home, `project é ${index}`);
      mkdirSync(cwd);
      copyFileSync(sample, path.join(cwd, "sample.c"));
      const options = { cwd, env: { ...env, SCENARIO: scenario }, encoding: "utf8", timeout: 3 * PATIENCE };
      const { status, stdout, stderr } = spawnSync(nvim, ["--headless", "-n", "-u", script], options);
      assert.equal(status, 0, stderr);
      assert.match(stdout, /scenario passed/);
    });
  }
});
