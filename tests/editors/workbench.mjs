// VS Code's real workbench: code-server on loopback with the packaged extension, seen through Chromium.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { chromium } from "playwright-core";
import { PATIENCE, eventually, findTool, repository, sample, scratchFolder, server } from "./support.mjs";

const codeServer = findTool("LOOPHEAD_CODE_SERVER", "code-server");
const browserProgram = findTool("LOOPHEAD_CHROMIUM", "chromium", "chromium-browser", "google-chrome");
export const missingTool = (!codeServer && "code-server is not installed") || (!browserProgram && "Chromium is not installed");

/** Keeps the workbench's own tips and helpers out of the way. None of these is Loophead's. */
const QUIET = {
  "workbench.startupEditor": "none",
  "workbench.tips.enabled": false,
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "workbench.welcomePage.walkthroughs.openOnInstall": false,
  "security.workspace.trust.startupPrompt": "never",
  "security.workspace.trust.banner": "never",
  "extensions.ignoreRecommendations": true,
  "extensions.autoCheckUpdates": false,
  "telemetry.telemetryLevel": "off",
  "chat.disableAIFeatures": true,
  "git.enabled": false,
  "files.autoSave": "off",
  "editor.minimap.enabled": false,
  "editor.quickSuggestions": { other: "off" },
};

const OFFLINE = [
  "--disable-gpu",
  "--disable-quic",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

export class Workbench {
  home = scratchFolder();
  project = path.join(this.home, "project é");

  constructor(settings = {}) {
    mkdirSync(path.join(this.project, ".vscode"), { recursive: true });
    mkdirSync(path.join(this.home, "data", "User"), { recursive: true });
    copyFileSync(sample, path.join(this.project, "sample.c"));
    this.writeSettings(settings);
  }

  /** Replaces the user's settings. code-server reads them when the page loads. */
  writeSettings(settings) {
    writeFileSync(path.join(this.home, "data", "User", "settings.json"), JSON.stringify({ ...QUIET, ...settings }));
  }

  /** Types settings into the workspace's file, and saves that. */
  async addWorkspaceSettings(settings) {
    await this.page.getByRole("treeitem", { name: ".vscode" }).click();
    await this.page.getByRole("treeitem", { name: "settings.json" }).click();
    await this.code('"loophead.').click();
    await this.page.keyboard.press("Control+Home");
    await this.page.keyboard.press("ArrowRight");
    await this.page.keyboard.insertText(`${JSON.stringify(settings).slice(1, -1)}, `);
    await this.code(Object.keys(settings)[0]).waitFor();
    await this.page.keyboard.press("Control+S");
    await this.page.locator(".tab", { hasText: "sample.c" }).click();
  }

  async start(pageOptions = { viewport: { width: 1400, height: 900 } }) {
    const address = await this.serve();
    this.browser = await chromium.launch({ executablePath: browserProgram, args: OFFLINE, timeout: PATIENCE });
    this.page = await this.browser.newPage(pageOptions);
    this.page.setDefaultTimeout(PATIENCE);
    await this.page.goto(`${address}?folder=${encodeURIComponent(this.project)}`);
    await this.page.getByRole("treeitem", { name: "sample.c" }).dblclick();
    await this.code("squares").waitFor();
  }

  /** Packs and installs the extension, and returns the address at which the workbench is served. */
  async serve() {
    const vsix = path.join(this.home, "loophead.vsix");
    const script = path.join(repository, "editors", "vscode", "scripts", "package.mjs");
    execFileSync(process.execPath, [script, "--server", server(), "--out", vsix]);
    const env = {
      ...process.env,
      // code-server needs the Node that is installed beside it.
      PATH: path.dirname(codeServer) + path.delimiter + process.env.PATH,
      XDG_CONFIG_HOME: this.home,
      XDG_DATA_HOME: this.home,
      XDG_CACHE_HOME: path.join(this.home, "cache"),
      EXTENSIONS_GALLERY: "{}",
    };
    const folders = ["--user-data-dir", path.join(this.home, "data"), "--extensions-dir", path.join(this.home, "extensions")];
    execFileSync(codeServer, [...folders, "--install-extension", vsix], { env });
    const local = ["--bind-addr", "127.0.0.1:0", "--auth", "none", "--disable-telemetry", "--disable-update-check", "--disable-proxy"];
    this.process = spawn(codeServer, [...folders, ...local], { env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
    // Also when the run is interrupted, since a detached process hears no signal of ours.
    process.on("exit", () => this.endServer());
    for (const signal of ["SIGINT", "SIGTERM"]) {
      process.once(signal, () => process.exit(1));
    }
    let log = "";
    for (const stream of [this.process.stdout, this.process.stderr]) {
      stream.on("data", (chunk) => (log += chunk));
    }
    return eventually(() => /listening on (http:\S+)/.exec(log)?.[1] ?? assert.fail(`code-server did not start:\n${log}`));
  }

  async stop() {
    await this.browser?.close();
    this.endServer();
  }

  endServer() {
    if (this.process?.exitCode === null) {
      process.kill(-this.process.pid, "SIGKILL");
    }
    this.process = undefined;
  }

  /** The first line of the editor that contains `words`, its hint included. */
  code(words) {
    return this.page.locator(".editor-instance .view-line", { hasText: words }).first();
  }

  lens(words) {
    return this.page.locator(".codelens-decoration a", { hasText: words }).first();
  }

  choice(words) {
    return this.choices().filter({ hasText: words }).first();
  }

  choices() {
    return this.page.locator(".quick-input-widget .monaco-list-row");
  }

  comparison() {
    return this.page.frameLocator("iframe.webview").frameLocator("#active-frame");
  }

  async moveTo(line, column) {
    await this.palette(`:${line}:${column}`, `line ${line}`, false);
  }

  async run(command) {
    await this.palette(`>${command}`, command, true);
  }

  /** Starts over if the list closes, which it does when the workbench moves the focus. */
  async palette(input, entry, exact) {
    const hurried = { timeout: 15_000 };
    const row = this.choices().filter({ has: this.page.getByText(entry, { exact }) }).first();
    await eventually(async () => {
      await this.page.keyboard.press("F1");
      await this.page.locator(".quick-input-box input").fill(input, hurried);
      await row.click(hurried);
    });
  }

  /** Shows the hover at a place, and returns it once it contains `words`. */
  async hover(line, column, words) {
    const hover = this.page.locator(".monaco-hover:visible", { hasText: words }).first();
    await eventually(async () => {
      await this.moveTo(line, column);
      await this.run("Show or Focus Hover");
      await hover.waitFor({ timeout: 10_000 });
    });
    return hover;
  }
}
