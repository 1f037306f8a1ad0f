// Old locks often lack a package: Pipenv locked for one machine, and gave a package the marker of just one of its dependents.
import { basename } from "node:path";
import { packagesOfVenv } from "../../environment/installed";
import type { Layout } from "../../environment/layout";
import { enumerate } from "../../resolver/explain";
import { parseCoreMetadata } from "../../standards/core-metadata";
import { markerHolds } from "../../standards/marker";
import type { Pylock } from "../../standards/pylock";
import type { Context } from "../../system/context";
import { attempt } from "../../system/node-host";

/** Tools leave these out of a lock on purpose. */
const NEVER_LOCKED = ["pip", "setuptools", "wheel"];

/** Names the packages that the installed ones require, and that are not there. */
export function warnOfLockGaps({ host, ui }: Context, lock: Pylock, { prefix, interpreter }: Layout): void {
  const installed = packagesOfVenv(host, prefix);
  const present = new Set([...installed.map(({ name }) => name), ...NEVER_LOCKED]);
  const gaps = installed.flatMap(({ name: dependent, metadata }) =>
    attempt(() => parseCoreMetadata(metadata).requires, [])
      .filter(({ name, marker }) => !present.has(name) && markerHolds(marker, interpreter.markers))
      .map(({ name }) => ({ name, dependent })),
  );
  if (gaps.length === 0) return;
  const needs = enumerate(gaps.map(({ name, dependent }) => `${dependent} requires ${name}`));
  const names = [...new Set(gaps.map(({ name }) => name))].join(",");
  ui.warn(`${needs}, which ${basename(lock.file)} does not give this machine; with py run, pass --with ${names}`);
}
