// The status bar item: the totals of the file in front, or that the server is down.

import * as vscode from "vscode";
import type { Status } from "./protocol";
import { isC, type Server } from "./server";

/** Totals that an edit has outdated give way to a spinner after this long, so typing does not flash it. */
const PATIENCE_MILLISECONDS = 400;

export class StatusItem implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem("loophead.status", vscode.StatusBarAlignment.Right, 100);
  private readonly statuses = new Map<string, Status>();
  private readonly subscriptions: vscode.Disposable;
  private isRunning = true;
  private timer: NodeJS.Timeout | undefined;

  constructor(server: Server) {
    this.item.name = "Loophead";
    this.item.command = "loophead.showMenu";
    this.subscriptions = vscode.Disposable.from(
      this.item,
      server.onStatus((status) => {
        this.statuses.set(vscode.Uri.parse(status.uri).toString(), status);
        this.render();
      }),
      server.onRunning((isRunning) => {
        this.isRunning = isRunning;
        this.statuses.clear();
        this.render();
      }),
      vscode.window.onDidChangeActiveTextEditor(() => {
        this.render();
      }),
      vscode.workspace.onDidChangeTextDocument(() => {
        this.timer ??= setTimeout(() => {
          this.render();
        }, PATIENCE_MILLISECONDS);
      }),
      vscode.workspace.onDidCloseTextDocument((document) => {
        this.statuses.delete(document.uri.toString());
        this.render();
      }),
    );
    this.render();
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.subscriptions.dispose();
  }

  private render(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    const document = vscode.window.activeTextEditor?.document;
    if (!document || !isC(document)) {
      this.item.hide();
      return;
    }
    [this.item.text, this.item.tooltip] = this.describe(document);
    this.item.backgroundColor = this.isRunning ? undefined : new vscode.ThemeColor("statusBarItem.errorBackground");
    this.item.show();
  }

  private describe(document: vscode.TextDocument): [text: string, tooltip: string] {
    if (!this.isRunning) {
      return ["$(error) Loophead", "The Loophead server is not running"];
    }
    const status = this.statuses.get(document.uri.toString());
    if (status?.version !== document.version) {
      return ["$(sync~spin) Loophead", "Loophead is analysing this file"];
    }
    if (status.indexing) {
      return ["$(sync~spin) Loophead", "Loophead is indexing the files that this one uses"];
    }
    const { proved, checks, alarms } = status;
    if (checks === 0) {
      return ["Loophead", "Loophead has no checks in this file"];
    }
    const alarmCount = `${alarms} ${alarms === 1 ? "alarm" : "alarms"}`;
    const icon = alarms > 0 ? "$(warning) " : proved === checks ? "$(pass) " : "";
    return [`${icon}Loophead ${proved}/${checks}`, `${proved} of ${checks} checks proved in this file, ${alarmCount}`];
  }
}
