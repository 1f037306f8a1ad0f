import { join } from "node:path";
import pLimit from "p-limit";
import { activatedEnvironment, type Choice } from "../locate/choose";
import { type FoundPython, setVersion, unknownPython } from "../locate/found-python";
import type { Host } from "../locate/host";
import { isScript, prefixOf, unusable } from "../locate/installation";
import { offPath } from "../locate/off-path";
import { dataPath } from "../locate/places";
import { nearPythons, ranked } from "../locate/search";
import { foundVenvProblem, isVenv, TRACKED, venvPython, venvSettings, venvsUpward, venvVersion } from "../locate/venv";
import { isInside } from "../system/files";
import { attempt } from "../system/node-host";
import { isPastEndOfLife } from "./end-of-life";
import { probe } from "./probe";
import type { PythonRecord } from "./record";

const PARALLEL_PROBES = 16;

export interface Discovered {
  record: PythonRecord;
  /** Its place among all that were found: environments, nearest first, then installations, best first. */
  rank: number;
}

interface Lead {
  path: string;
  via: string;
  /** For a venv: where it is, and why it must not be run, if so. */
  venv?: string;
  problem?: string;
}

function venvLeads(host: Host): Lead[] {
  const activated = attempt(() => activatedEnvironment(host), undefined);
  const leads: Lead[] =
    activated?.via === "$VIRTUAL_ENV"
      ? [{ path: activated.python, via: activated.via, venv: activated.environment }]
      : [];
  for (const found of venvsUpward(host)) {
    const problem = foundVenvProblem(host, found);
    leads.push({ path: venvPython(host, found.prefix), via: ".venv", venv: found.prefix, problem });
  }
  return leads;
}

function installationLeads(host: Host): Lead[] {
  const pythons = ranked(host, [...nearPythons(host, true, false, true), ...offPath(host, true)]);
  return pythons
    .filter(({ path }) => unusable(host, path) === "")
    .map(({ path, via }) => {
      const prefix = prefixOf(host, path);
      const isManaged = isInside(dataPath(host, "pythons"), host.real(path));
      return { path, via: isManaged ? "managed" : via, ...(isVenv(host, prefix) && { venv: prefix }) };
    });
}

/** The record of an interpreter that must not be run, from what its venv's files say. */
export function unprobedRecord(host: Host, { path, via, venv, problem = "" }: Lead, selected: boolean): PythonRecord {
  const settings = venv ? venvSettings(host, venv) : new Map<string, string>();
  const implementation = settings.get("implementation")?.toLowerCase() ?? "cpython";
  const freeThreaded = !!venv && host.list(join(venv, "lib"), "python").some((name) => name.endsWith("t"));
  const version = venvVersion(settings);
  return { version, path, virtual: !!venv, via, implementation, architecture: null, freeThreaded, selected, problem };
}

export function recordAsFoundPython(record: PythonRecord): FoundPython {
  const { implementation, freeThreaded, version } = record;
  const python = { ...unknownPython(record.path, record.via), implementation, freeThreaded };
  setVersion(python, version);
  return python;
}

/**
 * Every interpreter, once, as soon as it has been probed. `chosen` is the one to mark. `onUnsure` is told if the same
 * files might give another result: a probe failed, or was of a script.
 */
export async function* discover(
  host: Host,
  withVenvs: boolean,
  chosen: Choice | undefined,
  onUnsure = () => {},
): AsyncGenerator<Discovered> {
  const identityOf = (path: string, venv: string | undefined) => {
    const { device, inode } = host.stat(path);
    return venv ? join(host.real(venv), "pyvenv.cfg") : inode ? `${device}:${inode}` : host.real(path);
  };
  const leads = new Map<string, Lead>();
  const all = [...venvLeads(host), ...installationLeads(host)];
  // The chosen path stands for its installation, even where no search leads to it.
  if (chosen && !all.some(({ path }) => path === chosen.python)) {
    const prefix = prefixOf(host, chosen.python);
    all.unshift({
      path: chosen.python,
      via: chosen.via,
      ...(isVenv(host, prefix) && { venv: prefix }),
      problem: chosen.tracked && TRACKED,
    });
  }
  for (const lead of all.filter(({ venv }) => withVenvs || !venv)) {
    const identity = identityOf(lead.path, lead.venv);
    if (!leads.has(identity) || (lead.path === chosen?.python && leads.get(identity)?.path !== lead.path))
      leads.set(identity, lead);
  }
  const turn = pLimit(PARALLEL_PROBES);
  const describe = async (lead: Lead): Promise<PythonRecord | undefined> => {
    const { path, via, venv, problem } = lead;
    const common = { path, virtual: !!venv, via };
    const selected = path === chosen?.python;
    if (problem) return unprobedRecord(host, lead, selected);
    const found = await turn(() => probe(host, path));
    if (!found || isScript(host, path)) onUnsure();
    const isWrapperOfAnother =
      found && !venv && !selected && isScript(host, path) && leads.has(identityOf(found.executable, undefined));
    if (!found || isWrapperOfAnother) return undefined;
    const { version, implementation, architecture, freeThreaded } = found;
    return { version, ...common, implementation, architecture, freeThreaded, selected };
  };
  const pending = new Map(
    [...leads.values()].map((lead, rank) => [rank, describe(lead).then((record) => ({ record, rank }))]),
  );
  while (pending.size > 0) {
    const { record, rank } = await Promise.race(pending.values());
    pending.delete(rank);
    if (record && isPastEndOfLife(recordAsFoundPython(record))) record.endOfLife = true;
    if (record) yield { record, rank };
  }
}
