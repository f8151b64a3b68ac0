// Starts, restarts and talks to the language server.

import { execFile } from "node:child_process";
import { promisify } from "node:util";
import * as vscode from "vscode";
import {
  ExecuteCommandRequest,
  LanguageClient,
  RevealOutputChannelOn,
  State,
  type LanguageClientOptions,
} from "vscode-languageclient/node";
import {
  comparisonRequest,
  statusNotification,
  type Choices,
  type Comparison,
  type Status,
  type Target,
} from "./protocol";
import { serverProgram, serverSettings } from "./settings";

/** VS Code takes a `.h` file for C++. */
export const C_DOCUMENTS = [
  { language: "c", scheme: "file" },
  { language: "c", scheme: "untitled" },
  { language: "cpp", scheme: "file", pattern: "**/*.h" },
];

export function isC(document: vscode.TextDocument): boolean {
  return vscode.languages.match(C_DOCUMENTS, document) > 0;
}

export class Server {
  readonly log = vscode.window.createOutputChannel("Loophead", { log: true });
  /** Commands of the server for which this extension has a better interface. */
  readonly overrides = new Map<string, (target: Target) => Promise<void>>();
  private readonly statusEmitter = new vscode.EventEmitter<Status>();
  private readonly runningEmitter = new vscode.EventEmitter<boolean>();
  readonly onStatus = this.statusEmitter.event;
  readonly onRunning = this.runningEmitter.event;
  private client: Promise<LanguageClient | undefined> | undefined;
  private program: string | undefined;

  constructor(private readonly extensionPath: string) {}

  start(): void {
    this.client ??= this.launch();
  }

  async restart(): Promise<void> {
    this.client = this.stop().then(() => this.launch());
    await this.client;
  }

  async restartIfProgramChanged(): Promise<void> {
    if (this.client && this.program !== serverProgram(this.extensionPath)) {
      await this.restart();
    }
  }

  async stop(): Promise<void> {
    const client = await this.client;
    await client?.dispose().catch((error: unknown) => {
      this.log.warn(`The server did not stop cleanly: ${reason(error)}`);
    });
  }

  /** Runs a command, and resolves to a sentence on what it did. */
  async execute(command: string, target: Target): Promise<string> {
    const client = await this.running();
    return String(await client.sendRequest(ExecuteCommandRequest.type, { command, arguments: [target] }));
  }

  async compare(target: Target, withPage: boolean, token?: vscode.CancellationToken): Promise<Comparison> {
    const client = await this.running();
    return client.sendRequest(comparisonRequest, { ...target, page: withPage ? "withButtons" : undefined }, token);
  }

  async choices(): Promise<Choices> {
    const client = await this.running();
    return (client.initializeResult?.capabilities.experimental as { loophead: Choices }).loophead;
  }

  private async running(): Promise<LanguageClient> {
    this.start();
    const client = await this.client;
    if (!client?.isRunning()) {
      throw new Error('The server is not running. Run "Loophead: Restart Server".');
    }
    return client;
  }

  private async launch(): Promise<LanguageClient | undefined> {
    const command = serverProgram(this.extensionPath);
    this.program = command;
    // Windows looks for a program in the current folder first, so that must not be the workspace.
    const options = { cwd: this.extensionPath };
    try {
      // The client library would report a missing program in several obscure messages.
      const { stdout } = await promisify(execFile)(command, ["--version"], { ...options, timeout: 60_000 });
      this.log.info(`Starting ${stdout.trim()} (${command})`);
      const program = { command, args: ["lsp"], options };
      const client = new LanguageClient("loophead", "Loophead", program, this.clientOptions());
      client.onNotification(statusNotification, (status) => {
        this.statusEmitter.fire(status);
      });
      client.onDidChangeState(({ newState }) => {
        this.runningEmitter.fire(newState !== State.Stopped);
      });
      await client.start();
      return client;
    } catch (error) {
      this.runningEmitter.fire(false);
      void this.reportFailure(command, error);
      return undefined;
    }
  }

  private clientOptions(): LanguageClientOptions {
    return {
      documentSelector: C_DOCUMENTS,
      outputChannel: this.log,
      revealOutputChannelOn: RevealOutputChannelOn.Never,
      initializationOptions: () => ({ statusNotifications: true, diagnosticsInHovers: true, steadyHints: true }),
      middleware: {
        executeCommand: async (command, parameters, next) => {
          const override = this.overrides.get(command);
          await (override ? override(parameters[0] as Target) : next(command, parameters));
        },
        workspace: {
          configuration: ({ items }) =>
            items.map(({ scopeUri }) => serverSettings(scopeUri ? vscode.Uri.parse(scopeUri) : undefined)),
        },
      },
    };
  }

  private async reportFailure(command: string, error: unknown): Promise<void> {
    const isMissing = error instanceof Error && "code" in error && error.code === "ENOENT";
    const cause = isMissing ? "there is no such program" : reason(error);
    this.log.error(`Cannot start ${command}: ${cause}`);
    const answer = await vscode.window.showErrorMessage(
      asPlainText(`Loophead cannot start its server "${command}": ${cause}. Check the setting loophead.server.path.`),
      "Open Setting",
      "Show Log",
    );
    if (answer === "Open Setting") {
      await vscode.commands.executeCommand("workbench.action.openSettings", "loophead.server.path");
    } else if (answer === "Show Log") {
      this.log.show();
    }
  }
}

export function reason(error: unknown): string {
  return (error instanceof Error ? error.message : String(error)).trim();
}

/** A notification would turn `[text](target)` into a link. */
export function asPlainText(message: string): string {
  return message.replaceAll("](", "] (");
}
