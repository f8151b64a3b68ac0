// Checks of the editors' files that need no editor.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, readFileSync, statSync } from "node:fs";
import path from "node:path";
import { test } from "node:test";
import { repository, scratchFolder, server } from "./support.mjs";

const read = (name) => readFileSync(path.join(repository, name), "utf8");
const { contributes } = JSON.parse(read("editors/vscode/package.json"));
const settings = contributes.configuration.properties;
const program = server();

/** Initialises a server with these settings, and returns all that it says. */
function initialize(initializationOptions) {
  const request = { jsonrpc: "2.0", id: 1, method: "initialize", params: { capabilities: {}, initializationOptions } };
  const body = JSON.stringify(request);
  const input = `Content-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`;
  const { stdout } = spawnSync(program, ["lsp", "--no-cache"], { input, encoding: "utf8" });
  return stdout.split(/Content-Length: \d+\r\n\r\n/).slice(1).map((message) => JSON.parse(message));
}

test("the settings list the server's own strategies and domains", () => {
  const { strategies, domains } = initialize({})[0].result.capabilities.experimental.loophead;
  for (const [setting, choices] of [["loophead.strategy", strategies], ["loophead.domain", domains]]) {
    const { enum: names, enumDescriptions } = settings[setting];
    assert.deepEqual(names.map((name, index) => ({ name, description: enumDescriptions[index] })), choices);
  }
});

test("the server accepts every setting, and the docs describe it", () => {
  for (const [name, schema] of Object.entries(settings)) {
    const keys = name.split(".").slice(1);
    for (const value of schema.enum ?? [schema.default]) {
      const messages = initialize(keys.reduceRight((inner, key) => ({ [key]: inner }), value));
      assert.deepEqual(messages.filter((message) => !message.result), [], name);
    }
    assert.ok(read("docs/editors.md").includes(`\`${keys.join(".")}\``), name);
  }
  assert.equal(initialize({ unheardOf: true })[0].method, "window/showMessage");
});

test("no palette command has the id of a command of the server", () => {
  const { commands } = initialize({})[0].result.capabilities.executeCommandProvider;
  assert.deepEqual(contributes.commands.filter(({ command }) => commands.includes(command)), []);
  assert.deepEqual(commands.filter((command) => !read("docs/protocol.md").includes(`\`${command}\``)), []);
});

test("the walkthrough's pictures exist", () => {
  for (const { media } of contributes.walkthroughs[0].steps) {
    assert.ok(existsSync(path.join(repository, "docs", media.image)), media.image);
  }
});

test("one command packs the extension with the server inside", () => {
  const vsix = path.join(scratchFolder(), "loophead.vsix");
  const script = path.join(repository, "editors", "vscode", "scripts", "package.mjs");
  execFileSync(process.execPath, [script, "--server", program, "--out", vsix]);
  const archive = readFileSync(vsix);
  for (const entry of ["extension/dist/extension.js", "extension/dist/loophead", "extension/media/icon.png"]) {
    assert.ok(archive.includes(entry), entry);
  }
  assert.ok(archive.length > statSync(program).size / 10);
});
