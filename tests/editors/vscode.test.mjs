// One sitting at VS Code with the packaged extension. Each test starts where the last one ended.

import assert from "node:assert/strict";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { after, afterEach, before, describe, test } from "node:test";
import { eventually, sample } from "./support.mjs";
import { Workbench, missingTool } from "./workbench.mjs";

const SLOT = "0 ≤ slot ≤ 15";

describe("VS Code", { skip: missingTool }, () => {
  const workbench = new Workbench();
  const impostor = path.join(workbench.project, "impostor");
  const impostorRan = () => existsSync(`${impostor}.ran`);
  const status = (words) => workbench.page.locator(".statusbar-item", { hasText: words }).first();

  before(async () => {
    writeFileSync(impostor, '#!/bin/sh\ntouch "$0.ran"\necho "not a server" >&2\nexit 1\n', { mode: 0o755 });
    const settings = JSON.stringify({ "loophead.server.path": impostor });
    writeFileSync(path.join(workbench.project, ".vscode", "settings.json"), settings);
    await workbench.start();
  });

  after(() => workbench.stop());
  afterEach(() => workbench.page.keyboard.press("Escape"));

  test("shows hints, lenses and totals with no settings", async () => {
    await workbench.code("0 ≤ i ≤ 16").waitFor();
    await workbench.lens("1 of 1 proved · auto").waitFor();
    await status("Loophead 3/3").waitFor();
  });

  test("runs no program that an untrusted workspace names", async () => {
    await status("Restricted Mode").waitFor();
    assert.equal(impostorRan(), false);
  });

  test("explains a loop on hover", async () => {
    const hover = await workbench.hover(7, 6, "Loop invariant");
    assert.match(await hover.innerText(), /0 ≤ i ≤ 15/);
  });

  test("lists an off-by-one in the Problems panel before it is saved", async () => {
    await workbench.moveTo(7, 24);
    await workbench.page.keyboard.type("=");
    await workbench.run("Problems: Focus on Problems View");
    const problem = workbench.page.locator(".markers-panel .monaco-list-row", { hasText: "16 elements" }).first();
    await problem.waitFor();
    assert.equal(readFileSync(path.join(workbench.project, "sample.c"), "utf8"), readFileSync(sample, "utf8"));
    await workbench.code("squares").click();
    await workbench.run("File: Revert File");
    await problem.waitFor({ state: "detached" });
    await workbench.run("View: Toggle Panel Visibility");
  });

  test("lists the alarms of a closed file for as long as it exists", async () => {
    const closed = path.join(workbench.project, "closed.c");
    writeFileSync(closed, "int t[5];\nvoid f(void) { t[5] = 0; }\n");
    await workbench.run("Problems: Focus on Problems View");
    const problem = workbench.page.locator(".markers-panel .monaco-list-row", { hasText: "5 elements" }).first();
    await problem.waitFor();
    rmSync(closed);
    await problem.waitFor({ state: "detached" });
    await workbench.run("View: Toggle Panel Visibility");
  });

  test("switches strategy from the palette and from the lens", async () => {
    await workbench.code(SLOT).click();
    await workbench.run("Loophead: Switch Strategy");
    await workbench.choice(new RegExp(`^thresholds.*${SLOT}.*1 of 1 proved`)).waitFor();
    await workbench.choice(/^standard/).click();
    await workbench.code(SLOT).waitFor({ state: "detached" });
    await workbench.lens("standard").click();
    await workbench.choice(/^thresholds.*proved/).click();
    await workbench.code(SLOT).waitFor();
  });

  test("draws the comparison, from which one click adopts a strategy", async () => {
    await workbench.code(SLOT).click();
    await workbench.run("Loophead: Compare Strategies");
    const button = (strategy) => workbench.comparison().locator(`button[data-strategy="${strategy}"]`).first();
    await button("thresholds").filter({ hasText: "In use" }).waitFor();
    assert.ok((await workbench.comparison().locator("svg").count()) >= 10);
    await button("landmarks").click();
    await workbench.lens("landmarks").waitFor();
  });

  test("pins the strategy as a comment, which is highlighted", async () => {
    await workbench.code("slot++").click();
    await workbench.run("Loophead: Pin Strategy as a Comment");
    const comment = workbench.code("// loophead: strategy=landmarks");
    await eventually(async () => assert.ok((await comment.locator("span span").count()) >= 4));
  });

  test("applies settings and the toggle at once", async () => {
    writeFileSync(path.join(workbench.project, "extra.h"), "#define slot position\n");
    await workbench.addWorkspaceSettings({
      "loophead.hints.loopExits": true,
      "loophead.flags": ["-include", "${workspaceFolder}/extra.h"],
    });
    await workbench.code("exit: i = 16").waitFor();
    await workbench.code("0 ≤ position ≤ 15").waitFor();
    await workbench.run("Loophead: Toggle Hints");
    await workbench.code("0 ≤ i ≤ 16").waitFor({ state: "detached" });
    await workbench.run("Loophead: Restart Server");
    await workbench.code("0 ≤ i ≤ 16").waitFor();
  });

  test("analyses an untitled buffer", async () => {
    await workbench.run("Loophead: Open Sample");
    const group = workbench.page.locator(".editor-group-container.active", { hasText: "Untitled-1" });
    await group.locator(".view-line", { hasText: "0 ≤ i ≤ 16" }).waitFor();
  });

  test("completes and colours a contract", async () => {
    const { keyboard } = workbench.page;
    await workbench.moveTo(1, 1);
    await keyboard.insertText("\nvoid wipe(char *to, int room);\n");
    await workbench.moveTo(1, 1);
    await keyboard.insertText("// loophead: requires count(to) >=");
    await keyboard.type(" ");
    await workbench.page.locator(".suggest-widget .monaco-list-row", { hasText: "room" }).first().click();
    const parts = workbench.code("// loophead: requires count(to) >= room").locator("span span");
    await eventually(async () => {
      const texts = (await parts.allInnerTexts()).map((text) => text.trim());
      assert.deepEqual(["count", "to", "room"].filter((word) => !texts.includes(word)), []);
    });
  });

  test("says why the server cannot start", async () => {
    assert.equal(impostorRan(), false);
    workbench.writeSettings({ "loophead.server.path": impostor });
    workbench.page.on("dialog", (dialog) => dialog.accept());
    await workbench.page.reload();
    await workbench.page.getByRole("treeitem", { name: "sample.c" }).click();
    await workbench.page.getByText(/cannot start its server.*not a server/s).first().waitFor({ state: "attached" });
    assert.equal(impostorRan(), true);
  });
});
