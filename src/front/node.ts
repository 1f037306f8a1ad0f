// The entry of the Node front, for where there is no native one.
import { spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { join } from "node:path";
import { isatty } from "node:tty";
import { PROBE_LIMIT, parseProbed, probeFile } from "../locate/probe-cache";
import { nodeHost } from "../system/node-host";
import { engineFolder } from "./find-engine";
import { main } from "./main";
import { endLike, runAsChild } from "./node-child";

const host = nodeHost({
  self: __filename,
  probe: (host, path) =>
    parseProbed(host.read(probeFile(host, path), PROBE_LIMIT)) ?? parseProbed(askEngine(["__probe", path])),
});

const engineFile = (): string => join(engineFolder(host), "engine.js");

function askEngine(args: string[]): string {
  const result = spawnSync(process.execPath, [engineFile(), ...args], {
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

main(host, { inputIsTerminal: () => isatty(0), exec: runAsChild, engine, askEngine }, process.argv.slice(2));
