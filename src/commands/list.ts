import { type CachedOutput, cachedOutputFile } from "../front/cached-output";
import { choiceIfAny } from "../front/listing";
import { type Discovered, discover, recordAsFoundPython } from "../interpreters/discover";
import { endOfLife } from "../interpreters/end-of-life";
import type { PythonRecord } from "../interpreters/record";
import { choose, optionRequest } from "../locate/choose";
import { prefixOf } from "../locate/installation";
import { noMatch } from "../locate/no-match";
import { anyPython, fitsVersion, type Request, satisfies } from "../locate/request";
import type { Context } from "../system/context";
import { writeAtomically } from "../system/files";
import { attempt } from "../system/node-host";
import { formatTable, print } from "../system/reporter";
import type { Run } from "./command";

export const list: Run = async (context, [version = ""], flags) => {
  const host = context.inputs.watchedHost();
  const format = flags.text("format") || (flags.isOn("one") ? "exe" : "table");
  const request = version === "" ? anyPython() : optionRequest(version);
  if (flags.isOn("online")) return (await import("./list-online")).listOnline(context, request, format, flags);
  const criteria = { venv: "", python: version, noVenv: flags.isOff("venv"), script: "" };
  const chosen = flags.isOn("one") ? choose(host, criteria) : choiceIfAny(host, criteria);
  if (flags.isOn("one") && format === "exe") return print(`${chosen?.python}\n`);

  const found: Discovered[] = [];
  let output = "";
  const say = (text: string) => {
    output += text;
    print(text);
  };
  let isRepeatable = true;
  const onUnsure = () => {
    isRepeatable = false;
  };
  for await (const each of discover(host, !criteria.noVenv, chosen, onUnsure)) {
    if (!(flags.isOn("one") ? each.record.selected : isListed(request, each.record))) continue;
    if (format === "jsonl") say(`${JSON.stringify(each.record)}\n`);
    found.push(each);
  }
  if (found.length === 0 && (format === "table" || version !== "")) {
    if (format === "json") print("[]\n");
    throw noMatch(host, request, "the command line");
  }
  if (format !== "jsonl") say(render(context, bestFirst(found), format));
  // A probe that failed, or was of a shim, may give another answer with the same files.
  if (!isRepeatable) return;
  const next = Math.min(
    ...found.map(({ record }) => endOfLife(recordAsFoundPython(record))).filter((end) => end > Date.now()),
  );
  if (Number.isFinite(next)) context.inputs.witness("before", String(next));
  const answer: CachedOutput = { output, witnesses: context.inputs.all() };
  attempt(
    () => writeAtomically(cachedOutputFile(context.host, ["list", ...flags.words]), JSON.stringify(answer)),
    undefined,
  );
};

/** A listing shows free-threaded builds beside the others, where a launch would pass them over. */
function isListed(request: Request, record: PythonRecord): boolean {
  const python = recordAsFoundPython(record);
  return (
    fitsVersion(request, python) === "yes" &&
    satisfies({ ...request, architecture: "", freeThreaded: request.freeThreaded || record.freeThreaded }, python)
  );
}

function bestFirst(found: Discovered[]): PythonRecord[] {
  const key = ({ record, rank }: Discovered) => {
    const { major, minor, pre, freeThreaded } = recordAsFoundPython(record);
    return record.virtual
      ? [0, rank]
      : [
          1,
          +(record.implementation !== "cpython"),
          +(pre !== ""),
          -major,
          -minor,
          +freeThreaded,
          +!record.selected,
          rank,
        ];
  };
  const order = (a: number[], b: number[]) => a.map((part, at) => part - (b[at] ?? 0)).find(Boolean) ?? 0;
  return found.sort((a, b) => order(key(a), key(b))).map(({ record }) => record);
}

function render({ host }: Context, records: PythonRecord[], format: string): string {
  const lines = (line: (record: PythonRecord) => string) => records.map((record) => `${line(record)}\n`).join("");
  if (format === "json") return `${JSON.stringify(records, null, 2)}\n`;
  if (format === "exe") return lines(({ path }) => path);
  if (format === "prefix") return lines(({ path }) => prefixOf(host, path));
  if (format === "csv") {
    const columns = [
      "version",
      "path",
      "virtual",
      "via",
      "implementation",
      "architecture",
      "freeThreaded",
      "selected",
    ] as const;
    const cell = (value: unknown) =>
      /[",\n]/.test(String(value)) ? `"${String(value).replaceAll('"', '""')}"` : String(value ?? "");
    return `${columns.join(",")}\n${lines((record) => columns.map((column) => cell(record[column])).join(","))}`;
  }
  const rows = records.map(({ selected, version, freeThreaded, implementation, via, path, problem, endOfLife }) => [
    `${selected ? "*" : " "} ${version || "?"}${freeThreaded ? "t" : ""}`,
    implementation,
    via,
    `${path}${endOfLife ? "  (end of life)" : ""}${problem ? `  (${problem})` : ""}`,
  ]);
  return formatTable([["  Version", "Kind", "Via", "Path"], ...rows]);
}
