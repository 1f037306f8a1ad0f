// The entry of the Node front, for where there is no native one.
import { spawnSync } from "node:child_process";
import { openSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { isatty } from "node:tty";
import { probeThroughEngine } from "../locate/probe-cache";
import { nodeHost } from "../system/node-host";
import { engineFolder } from "./find-engine";
import type { System } from "./launch";
import { main } from "./main";
import { endLike, execAsChild, runAndWait } from "./node-child";

const host = nodeHost({
  self: __filename,
  probe: (host, path) => probeThroughEngine(host, path, askEngine),
});

const engineFile = (): string => join(engineFolder(host), "engine.js");

function askEngine(args: string[]): string {
  const result = spawnSync(process.execPath, ["--", engineFile(), ...args], {
    stdio: ["ignore", "pipe", "inherit"],
    encoding: "utf8",
    maxBuffer: Number.POSITIVE_INFINITY,
  });
  if (result.error) throw result.error;
  return result.status === 0 ? result.stdout : endLike(result.status, result.signal);
}

function engine(args: string[]): void {
  process.argv.splice(2, process.argv.length, ...args);
  createRequire(__filename)(engineFile());
}

const system: System = {
  inputIsTerminal: () => isatty(0),
  exec: (launch) => execAsChild(host, launch),
  run: (launch) => runAndWait(host, launch),
  engine,
  askEngine,
  open: (path) => openSync(path, "r"),
  reportError: (text) => process.stderr.write(text),
  exit: process.exit,
};

main(host, system, process.argv.slice(2));
