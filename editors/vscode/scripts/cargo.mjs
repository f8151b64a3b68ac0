import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";

export const repository = fileURLToPath(new URL("../../..", import.meta.url));

/** Builds the server, and returns its path, wherever Cargo is set to put it. */
export function buildServer(profile) {
  const messages = execFileSync(
    "cargo",
    ["build", "--profile", profile, "--bin", "loophead", "--message-format", "json-render-diagnostics"],
    { cwd: repository, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"], maxBuffer: Infinity },
  );
  const artifacts = messages.trim().split("\n").map((line) => JSON.parse(line));
  return artifacts.findLast((artifact) => artifact.executable).executable;
}
