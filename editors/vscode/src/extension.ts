import * as vscode from "vscode";
import { registerCommands } from "./commands";
import { isC, Server } from "./server";
import { StatusItem } from "./status";

let running: Server | undefined;

export function activate(context: vscode.ExtensionContext): void {
  const server = new Server(context.extensionPath);
  running = server;
  // C++ activates the extension for the sake of `.h` files; a `.cpp` file alone starts nothing.
  const startFor = (document: vscode.TextDocument) => {
    if (isC(document)) {
      server.start();
    }
  };
  context.subscriptions.push(
    server.log,
    new StatusItem(server),
    registerCommands(server, vscode.Uri.joinPath(context.extensionUri, "media")),
    vscode.workspace.onDidOpenTextDocument(startFor),
    vscode.workspace.onDidChangeConfiguration(() => server.restartIfProgramChanged()),
    vscode.workspace.onDidGrantWorkspaceTrust(() => server.restartIfProgramChanged()),
  );
  vscode.workspace.textDocuments.forEach(startFor);
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}
