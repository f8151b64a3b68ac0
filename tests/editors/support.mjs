// What the tests of both editors share.

import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { buildServer, repository } from "../../editors/vscode/scripts/cargo.mjs";

export { repository };
export const sample = path.join(repository, "editors", "vscode", "media", "sample.c");

/** Only a hang takes this long, however busy the machine is. */
export const PATIENCE = 1000 * Number(process.env.LOOPHEAD_TEST_PATIENCE ?? 120);

/** The server under test: `LOOPHEAD_SERVER`, or else a development build. */
export function server() {
  return process.env.LOOPHEAD_SERVER ?? buildServer("dev");
}

/** The program that `variable` names, or else the first of `names` on PATH. */
export function findTool(variable, ...names) {
  const folders = (process.env.PATH ?? "").split(path.delimiter);
  const candidates = names.flatMap((name) => folders.map((folder) => path.join(folder, name)));
  const found = process.env[variable] ?? candidates.find((candidate) => existsSync(candidate));
  if (!found && process.env.LOOPHEAD_REQUIRE_TOOLS === "1") {
    throw new Error(`${names[0]} is required: put it on PATH, or name it in ${variable}`);
  }
  return found;
}

/** A folder that is removed when the process ends. */
export function scratchFolder() {
  const folder = mkdtempSync(path.join(tmpdir(), "loophead-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** Repeats `attempt` until it no longer throws. */
export async function eventually(attempt) {
  const deadline = Date.now() + PATIENCE;
  for (;;) {
    try {
      return await attempt();
    } catch (error) {
      if (Date.now() > deadline) {
        throw error;
      }
      await sleep(100);
    }
  }
}
