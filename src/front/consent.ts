import type { Choice } from "../locate/choose";
import type { Host } from "../locate/host";
import { trackedWarning } from "../locate/trust";
import { type Launch, launchChoice, type System } from "./launch";

/** The launch of a choice, once the user has heard what is odd about it. Only the engine can ask a question. */
export function launchWithConsent(host: Host, system: System, choice: Choice, rest: string[]): Launch {
  for (const warning of choice.warnings) process.stderr.write(`warning: ${warning}\n`);
  if (choice.tracked !== "" && process.stderr.isTTY === true) system.askEngine(["__trust", choice.tracked]);
  else if (choice.tracked !== "") process.stderr.write(`warning: ${trackedWarning(choice.tracked)}\n`);
  return launchChoice(host, choice, rest);
}
