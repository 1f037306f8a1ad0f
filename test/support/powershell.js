import { expect } from "vitest";
import { needShell } from "./machine.js";

/** Runs the lines as a script, and returns the lines that it prints. */
export async function inPowerShell(context, box, lines, cwd) {
  const file = box.path(box.base, "test.ps1");
  box.write({ [file]: lines.join("\n") });
  const env = { POWERSHELL_TELEMETRY_OPTOUT: "1", POWERSHELL_UPDATECHECK: "Off" };
  const { stdout, stderr } = await box.run(needShell(context, "pwsh"), ["-NoProfile", "-File", file], { env, cwd });
  expect(stderr).toBe("");
  return stdout.trim().split("\n");
}
