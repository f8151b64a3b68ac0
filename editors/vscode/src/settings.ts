// Which settings reach the server, and which program is the server.

import { existsSync } from "node:fs";
import { homedir } from "node:os";
import * as path from "node:path";
import * as vscode from "vscode";

/** Their defaults must not reach the server, where they would override `loophead.toml`. */
const SHARED_WITH_PROJECT = ["strategy", "domain", "thresholds", "strict", "target", "flags", "compileCommands"];
const EDITOR_ONLY = ["hints", "codeLens", "scope", "wholeProgram", "closedFiles"];

export function serverSettings(folder: vscode.Uri | undefined): Record<string, unknown> {
  const configuration = vscode.workspace.getConfiguration("loophead", folder);
  const settings = Object.fromEntries(EDITOR_ONLY.map((key) => [key, configuration.get(key)]));
  for (const key of SHARED_WITH_PROJECT) {
    const values = configuration.inspect(key);
    const value = values?.workspaceFolderValue ?? values?.workspaceValue ?? values?.globalValue;
    if (value !== undefined && value !== "") {
      settings[key] = Array.isArray(value) ? value.map(withoutFolderVariable) : withoutFolderVariable(value);
    }
  }
  return settings;
}

/** Relative paths start at the workspace folder already. */
function withoutFolderVariable<T>(value: T): T | string {
  return typeof value === "string" ? value.replaceAll("${workspaceFolder}", ".") : value;
}

/** The program in the settings, or else the one inside the extension, or else the one on PATH. */
export function serverProgram(extensionPath: string): string {
  // In an untrusted workspace VS Code hides the workspace's value: see `restrictedConfigurations`.
  const configured = vscode.workspace.getConfiguration("loophead").get("server.path", "").trim();
  if (configured) {
    return expand(configured);
  }
  const name = process.platform === "win32" ? "loophead.exe" : "loophead";
  const bundled = path.join(extensionPath, "dist", name);
  return existsSync(bundled) ? bundled : name;
}

function expand(program: string): string {
  if (/^~[/\\]/.test(program)) {
    return path.join(homedir(), program.slice(2));
  }
  const folder = vscode.workspace.workspaceFolders?.[0]?.uri.fsPath;
  const isBareName = path.basename(program) === program;
  if (isBareName || folder === undefined || !vscode.workspace.isTrusted) {
    return program;
  }
  return path.resolve(folder, withoutFolderVariable(program));
}
