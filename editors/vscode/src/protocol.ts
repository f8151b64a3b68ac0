// Loophead's additions to the Language Server Protocol, as docs/protocol.md describes them.

import { NotificationType, RequestType, type Position } from "vscode-languageclient/node";

export type Scope = "function" | "file" | "workspace";

/** The argument of each command of the server. */
export interface Target {
  uri?: string;
  position?: Position;
  function?: string;
  scope?: Scope;
  strategy?: string;
  domain?: string;
}

export interface Choice {
  name: string;
  description: string;
}

/** `capabilities.experimental.loophead` of the server. */
export interface Choices {
  strategies: Choice[];
  domains: Choice[];
}

export interface ComparisonRow {
  strategy: string;
  description: string;
  invariant: string;
  proved: number;
  checks: number;
  iterations: number;
}

export interface Comparison {
  function: string;
  strategy: string;
  domain: string;
  rows: ComparisonRow[];
  html?: string;
}

export interface Status {
  uri: string;
  version: number;
  proved: number;
  checks: number;
  alarms: number;
  indexing?: boolean;
}

export const comparisonRequest = new RequestType<Target & { page?: "withButtons" }, Comparison, void>(
  "loophead/comparison",
);

export const statusNotification = new NotificationType<Status>("loophead/status");
