// The commands of the palette. The client library registers the server's own, so these have other ids.

import * as vscode from "vscode";
import { ComparisonView } from "./comparison";
import { pickDomain, pickStrategy } from "./picker";
import type { Scope, Target } from "./protocol";
import { asPlainText, isC, reason, type Server } from "./server";

const MENU = [
  { label: "$(arrow-swap) Switch Strategy", command: "switchStrategy" },
  { label: "$(symbol-operator) Switch Domain", command: "switchDomain" },
  { label: "$(graph-line) Compare Strategies", command: "compareStrategies" },
  { label: "$(eye) Toggle Hints", command: "toggleInlayHints" },
  { label: "$(debug-restart) Restart Server", command: "restartServer" },
  { label: "$(output) Show Log", command: "showLog" },
];

export function registerCommands(server: Server, media: vscode.Uri): vscode.Disposable {
  const view = new ComparisonView(server, media, report);
  const run = async (command: string, target: Target) => {
    vscode.window.setStatusBarMessage(await server.execute(`loophead.${command}`, target), 4000);
  };
  const switchStrategy = async (target: Target) => {
    const strategy = await pickStrategy(server, target);
    if (strategy) {
      await run("switch", { ...target, strategy });
    }
  };
  const switchDomain = async (target: Target) => {
    const domain = await pickDomain(server, target);
    if (domain) {
      await run("switch", { ...target, domain });
    }
  };
  server.overrides.set("loophead.pick", (target) => switchStrategy(target).catch(report));
  server.overrides.set("loophead.compare", (target) => view.open(target).catch(report));

  const commands: Record<string, () => unknown> = {
    switchStrategy: () => switchStrategy(here("function")),
    switchFileStrategy: () => switchStrategy(here("file")),
    switchWorkspaceStrategy: () => switchStrategy(here("workspace")),
    switchDomain: () => switchDomain(here("function")),
    switchFileDomain: () => switchDomain(here("file")),
    switchWorkspaceDomain: () => switchDomain(here("workspace")),
    nextStrategy: () => run("next", here("function")),
    resetSwitches: async () => {
      const scope = await pickScope();
      if (scope) {
        await run("reset", here(scope));
      }
    },
    pinAsComment: () => run("pin", here("function")),
    compareStrategies: () => view.open(here("function")),
    toggleInlayHints: () => run("toggleHints", {}),
    restartServer: () => server.restart(),
    showLog: () => {
      server.log.show();
    },
    openSample: () => openSample(media),
    showMenu,
  };
  const registrations = Object.entries(commands).map(([name, command]) =>
    vscode.commands.registerCommand(`loophead.${name}`, () => Promise.resolve().then(command).catch(report)),
  );
  return vscode.Disposable.from(view, ...registrations);
}

/** The cursor's place, as far as the scope needs it. */
function here(scope: Scope): Target {
  if (scope === "workspace") {
    return { scope };
  }
  const editor = vscode.window.activeTextEditor;
  if (!editor || !isC(editor.document)) {
    throw new Error("Open a C file first.");
  }
  const { line, character } = editor.selection.active;
  return { scope, uri: editor.document.uri.toString(), position: { line, character } };
}

async function pickScope(): Promise<Scope | undefined> {
  const scopes: { label: string; scope: Scope }[] = [
    { label: "This function", scope: "function" },
    { label: "This file", scope: "file" },
    { label: "The whole workspace", scope: "workspace" },
  ];
  return (await vscode.window.showQuickPick(scopes, { title: "Undo the switches in" }))?.scope;
}

async function showMenu(): Promise<void> {
  const item = await vscode.window.showQuickPick(MENU, { title: "Loophead" });
  if (item) {
    await vscode.commands.executeCommand(`loophead.${item.command}`);
  }
}

async function openSample(media: vscode.Uri): Promise<void> {
  const bytes = await vscode.workspace.fs.readFile(vscode.Uri.joinPath(media, "sample.c"));
  const content = new TextDecoder().decode(bytes);
  const document = await vscode.workspace.openTextDocument({ language: "c", content });
  await vscode.window.showTextDocument(document, vscode.ViewColumn.Beside);
}

function report(error: unknown): void {
  void vscode.window.showWarningMessage(asPlainText(`Loophead: ${reason(error)}`));
}
