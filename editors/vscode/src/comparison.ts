// The view that draws each strategy's steps. The server writes the page; this adds the buttons' script.

import { randomUUID } from "node:crypto";
import * as vscode from "vscode";
import type { Comparison, Target } from "./protocol";
import type { Server } from "./server";

export class ComparisonView implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;
  private shown: { target: Target; comparison: Comparison } | undefined;

  constructor(
    private readonly server: Server,
    private readonly media: vscode.Uri,
    private readonly onError: (error: unknown) => void,
  ) {}

  async open(target: Target): Promise<void> {
    const comparison = await vscode.window.withProgress(
      { location: vscode.ProgressLocation.Window, title: "Loophead: comparing strategies" },
      () => this.server.compare(target, true),
    );
    // By name, the function is still found after edits have moved it.
    this.shown = { target: { uri: target.uri, function: comparison.function }, comparison };
    this.panel ??= this.createPanel();
    this.panel.title = `Strategies: ${comparison.function}`;
    this.panel.webview.html = this.page(this.panel.webview, comparison.html ?? "");
    this.panel.reveal(undefined, true);
  }

  dispose(): void {
    this.panel?.dispose();
  }

  private createPanel(): vscode.WebviewPanel {
    const panel = vscode.window.createWebviewPanel(
      "loophead.comparison",
      "Strategies",
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
      { enableScripts: true, localResourceRoots: [this.media] },
    );
    panel.iconPath = vscode.Uri.joinPath(this.media, "icon.png");
    panel.onDidDispose(() => (this.panel = undefined));
    panel.webview.onDidReceiveMessage((strategy: unknown) => this.adopt(strategy).catch(this.onError));
    return panel;
  }

  /** Switches to the strategy whose button was clicked, if any, and tells the page which is in use. */
  private async adopt(strategy: unknown): Promise<void> {
    if (!this.shown) {
      return;
    }
    const { target, comparison } = this.shown;
    if (typeof strategy === "string") {
      await this.server.execute("loophead.switch", { ...target, strategy });
      comparison.strategy = strategy;
    }
    await this.panel?.webview.postMessage(comparison.strategy);
  }

  private page(webview: vscode.Webview, html: string): string {
    const nonce = randomUUID();
    const script = webview.asWebviewUri(vscode.Uri.joinPath(this.media, "comparison.js")).toString();
    const policy = `default-src 'none'; style-src 'unsafe-inline'; script-src 'nonce-${nonce}'`;
    const additions = `<meta http-equiv="Content-Security-Policy" content="${policy}">
      <script defer nonce="${nonce}" src="${script}"></script>`;
    return html.replace("<head>", (head) => head + additions);
  }
}
