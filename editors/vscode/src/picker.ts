// The lists from which a strategy or a domain is chosen.

import * as vscode from "vscode";
import type { Choice, Comparison, ComparisonRow, Target } from "./protocol";
import type { Server } from "./server";

/** A longer invariant would push the counts out of sight. */
const INVARIANT_WIDTH = 36;

interface Item extends vscode.QuickPickItem {
  name: string;
}

/** Opens at once, and adds what each strategy would give in the function when that is known. */
export async function pickStrategy(server: Server, target: Target): Promise<string | undefined> {
  const { strategies } = await server.choices();
  if (target.scope !== undefined && target.scope !== "function") {
    return pickPlain(strategies, `Strategy for the ${target.scope}`);
  }
  const picker = vscode.window.createQuickPick<Item>();
  const cancellation = new vscode.CancellationTokenSource();
  picker.title = "Strategy for this function";
  picker.placeholder = "A switch leaves your text alone";
  picker.items = autoFirst(strategies.map(plainItem));
  picker.busy = true;
  try {
    return await new Promise((resolve, reject) => {
      picker.onDidAccept(() => {
        resolve(picker.selectedItems[0]?.name);
      });
      picker.onDidHide(() => {
        resolve(undefined);
      });
      picker.show();
      server.compare(target, false, cancellation.token).then((comparison) => {
        if (!cancellation.token.isCancellationRequested) {
          showOutcomes(picker, comparison);
        }
      }, reject);
    });
  } finally {
    cancellation.cancel();
    cancellation.dispose();
    picker.dispose();
  }
}

export async function pickDomain(server: Server, target: Target): Promise<string | undefined> {
  const { domains } = await server.choices();
  return pickPlain(domains, `Domain for the ${target.scope ?? "function"}`);
}

async function pickPlain(choices: Choice[], title: string): Promise<string | undefined> {
  return (await vscode.window.showQuickPick(autoFirst(choices.map(plainItem)), { title }))?.name;
}

/** The list is too long to show whole, and should not open scrolled to its end. */
function autoFirst(items: Item[]): Item[] {
  return items.sort((first, second) => Number(second.name === "auto") - Number(first.name === "auto"));
}

function plainItem({ name, description }: Choice): Item {
  return { name, label: name, detail: description };
}

function showOutcomes(picker: vscode.QuickPick<Item>, comparison: Comparison): void {
  const active = picker.activeItems[0]?.name;
  const hasMoved = picker.value !== "" || (active !== undefined && active !== picker.items[0]?.name);
  picker.title = `Strategy for ${comparison.function}`;
  picker.items = autoFirst(comparison.rows.map((row) => outcomeItem(row, row.strategy === comparison.strategy)));
  picker.activeItems = picker.items.filter(({ name }) => name === (hasMoved ? active : comparison.strategy));
  picker.busy = false;
}

function outcomeItem(row: ComparisonRow, isCurrent: boolean): Item {
  const facts = [
    clip(row.invariant),
    row.checks > 0 ? `${row.proved} of ${row.checks} proved` : "",
    `${row.iterations} ${row.iterations === 1 ? "iteration" : "iterations"}`,
  ];
  return {
    name: row.strategy,
    label: row.strategy,
    iconPath: new vscode.ThemeIcon(isCurrent ? "check" : "blank"),
    description: facts.filter(Boolean).join("  ·  "),
    detail: row.description,
  };
}

/** Cuts between words: cutting inside a number would show a bound that is false. */
function clip(invariant: string): string {
  if (invariant.length <= INVARIANT_WIDTH) {
    return invariant;
  }
  return `${invariant.slice(0, Math.max(0, invariant.lastIndexOf(" ", INVARIANT_WIDTH)))} …`;
}
