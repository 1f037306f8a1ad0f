// Requirements files, read as pip reads them.
import { dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { PyError } from "../base/error";
import { decodeText } from "../base/text";
import { within } from "../base/within";
import { asUrl } from "../index/finder";
import { downloadClient } from "../interpreters/obtain";
import { HASH_NAMES, withoutCredentials } from "../standards/direct-url";
import type { Requirement } from "../standards/requirement";
import type { Context } from "../system/context";
import type { CondaEnvironment } from "./conda/environment-file";
import { parseRequirementOrPath, UNNAMED } from "./parse";
import { mergeSettings, nameList, type Settings } from "./settings";

export interface RequirementFiles {
  requirements: Requirement[];
  constraints: Requirement[];
  settings: Settings;
  /** Only conda's files state one. */
  requiresPython?: string | undefined;
}

const MAX_DEPTH = 50;
const MAX_FILES = 10_000;
const REMOTE_LIMIT = 16_000_000;
const SHORT: Record<string, string> = {
  r: "requirement",
  c: "constraint",
  e: "editable",
  i: "index-url",
  f: "find-links",
  C: "config-settings",
};
const SWITCHES = ["no-index", "pre", "prefer-binary", "require-hashes"];
const WITH_VALUE = [
  ...Object.values(SHORT),
  ...[
    "extra-index-url",
    "pypi-url",
    "trusted-host",
    "no-binary",
    "only-binary",
    "hash",
    "use-feature",
    "global-option",
    "all-releases",
    "only-final",
  ],
];

interface Line {
  number: number;
  text: string;
}

/** Joins continued lines, then drops comments. A comment's own backslash continues nothing. */
export function logicalLines(content: string): Line[] {
  const lines: Line[] = [];
  let open: Line | undefined;
  for (const [at, raw] of content.split("\n").entries()) {
    const line = open ?? { number: at + 1, text: "" };
    if (!open) lines.push(line);
    const isComment = raw.trimStart().startsWith("#");
    const continues = !isComment && raw.endsWith("\\");
    line.text += isComment ? "" : continues ? raw.slice(0, -1) : raw;
    open = continues ? line : undefined;
  }
  return lines
    .map(({ number, text }) => ({ number, text: (text.split(/(?:^|\s)#/, 1)[0] ?? "").trim() }))
    .filter(({ text }) => text);
}

/** The options of a line by their long names. As in pip, a long one may be shortened while it stays unambiguous. */
function parseOptions(text: string): [name: string, value: string][] {
  const words = (text.match(/(?:"[^"]*"|'[^']*'|\\ |[^\s"'])+/g) ?? []).map((word) =>
    word.replace(/"([^"]*)"|'([^']*)'|\\( )/g, "$1$2$3"),
  );
  const options: [string, string][] = [];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    // pip passes over words that are no option's value.
    if (!word.startsWith("-")) continue;
    const [, long, joined = undefined] = /^--([^=]*)(?:=(.*))?$/.exec(word) ?? [
      "",
      undefined,
      word.slice(2) || undefined,
    ];
    const known = [...SWITCHES, ...WITH_VALUE];
    const matches =
      long === undefined
        ? [SHORT[word.charAt(1)]]
        : known.includes(long)
          ? [long]
          : known.filter((name) => name.startsWith(long));
    const [name] = matches;
    if (!name || matches.length > 1)
      throw new PyError(`${word.split("=", 1)[0]} is not an option of requirements files`);
    const value = SWITCHES.includes(name) ? "" : (joined ?? words.shift());
    if (value === undefined) throw new PyError(`${word} needs a value`);
    options.push([name, value]);
  }
  return options;
}

export function isCondaFile(file: string): boolean {
  return /\.ya?ml$/i.test(file);
}

/** Conda runs pip last, so where both name a version of a package, pip's is the one that stays. */
function addCondaPackages(listed: RequirementFiles, { requirements, requiresPython }: CondaEnvironment): void {
  const isReplaced = ({ name }: Requirement) =>
    listed.requirements.some((each) => each.name === name && !each.marker && (each.url || each.specifier.length > 0));
  const kept = requirements.filter((each) => !isReplaced(each));
  const isForPip = (name: string) => listed.requirements.some((each) => each.name === name);
  listed.settings.onlyBinary.push(...kept.map(({ name }) => name).filter((name) => !isForPip(name)));
  listed.requirements.push(...kept);
  listed.requiresPython ||= requiresPython;
}

/**
 * Reads requirement and constraint files with all that they include, and conda's environment files. Requirements that
 * are paths start from `base`. `texts` stands in for the content of files that hold such lines inside another format.
 */
export async function readRequirementFiles(
  context: Context,
  files: { requirements: string[]; constraints: string[]; texts?: Map<string, string> },
  base: string,
  offline: boolean,
): Promise<RequirementFiles> {
  const { host, inputs, ui } = context;
  const listed: RequirementFiles = { requirements: [], constraints: [], settings: mergeSettings() };
  const { settings } = listed;
  const done = new Set<string>();
  const isRemote = (place: string) => /^https?:/i.test(place);
  const beside = (file: string, place: string) => {
    if (isRemote(place) || isRemote(file)) return new URL(place, isRemote(file) ? file : undefined).href;
    return place.startsWith("file:") ? fileURLToPath(asUrl(host, place, dirname(file))) : resolve(dirname(file), place);
  };

  const addRequirement = (text: string, file: string, options: [string, string][], isConstraint: boolean) => {
    const editable = options.some(([name]) => name === "editable");
    let requirement = parseRequirementOrPath(
      host,
      editable && /^[\w-]+(\[.*\])?$/.test(text) ? `./${text}` : text,
      // Conda runs pip in the file's folder.
      isCondaFile(file) && !isRemote(file) ? dirname(file) : base,
    );
    const isMissing =
      requirement.url?.startsWith("file:") && host.stat(fileURLToPath(requirement.url)).kind === "absent";
    if (isMissing && !isRemote(file)) requirement = parseRequirementOrPath(host, text, dirname(file));
    if (editable && !requirement.url) throw new PyError("-e takes a folder or a git URL");
    if (isConstraint && requirement.name === UNNAMED) throw new PyError("a constraint needs a package's name");
    const hashes = options.filter(([name]) => name === "hash").map(([, value]) => value.toLowerCase());
    const odd = hashes.find((hash) => !HASH_NAMES.some((name) => hash.startsWith(`${name}:`)));
    if (odd) throw new PyError(`--hash=${odd} is not of the form sha256:HEX`);
    const subject = requirement.name || withoutCredentials(requirement.url ?? "").replaceAll(" ", "%20");
    for (const [, pair] of options.filter(([name]) => name === "config-settings")) {
      if (!pair.includes("=")) throw new PyError(`--config-settings ${pair} is not of the form KEY=VALUE`);
      settings.packageConfigSettings.push(`${subject} ${pair}`);
    }
    (isConstraint ? listed.constraints : listed.requirements).push({ ...requirement, editable, hashes });
  };

  const applyOption = (name: string, value: string, file: string) => {
    const place = () => {
      const near = beside(file, value);
      return asUrl(host, isRemote(near) || host.stat(near).kind !== "absent" ? near : value, base);
    };
    if (name === "index-url" || name === "pypi-url") settings.indexUrl = place();
    if (name === "extra-index-url") settings.extraIndexUrls.push(place());
    if (name === "find-links") settings.findLinks.push(place());
    if (name === "trusted-host") settings.trustedHosts.push(value);
    if (name === "no-index") settings.noIndex = true;
    if (name === "prefer-binary") settings.preferBinary = true;
    if (name === "pre") settings.pre = true;
    if (name === "require-hashes") settings.requireHashes = true;
    if (name === "no-binary") settings.noBinary.push(...nameList([value]));
    if (name === "only-binary") settings.onlyBinary.push(...nameList([value]));
    if (["global-option", "all-releases", "only-final"].includes(name)) ui.warn(`${file}: --${name} is ignored`);
  };

  const contentOf = async (file: string, from: string) => {
    if (isRemote(file)) return decodeText(await downloadClient(context, offline).bytes(file, REMOTE_LIMIT));
    return from === "" ? inputs.read(file) : within(from, () => inputs.read(file));
  };

  const read = async (file: string, isConstraint: boolean, through: string[], from: string): Promise<void> => {
    const identity = isRemote(file) ? file : host.real(file);
    if (through.includes(identity))
      throw new PyError(`${from}: the files include each other in a cycle: ${[...through, identity].join(" -> ")}`);
    if (through.length > MAX_DEPTH || done.size > MAX_FILES)
      throw new PyError(`${from}: includes go past the limit of ${MAX_DEPTH} deep or ${MAX_FILES} files`);
    if (done.has(`${isConstraint} ${identity}`)) return;
    done.add(`${isConstraint} ${identity}`);
    if (isRemote(file)) inputs.volatile = true;
    const content = files.texts?.get(file) ?? (await contentOf(file, from));
    const conda =
      isCondaFile(file) && !isConstraint
        ? (await import("./conda/environment-file")).parseCondaEnvironment(ui, content, file)
        : undefined;
    for (const line of logicalLines(conda?.pip ?? content)) {
      const place = `${file}:${line.number}`;
      const text = line.text.replace(/\$\{([A-Z0-9_]+)\}/g, (whole, name: string) => inputs.variable(name) || whole);
      const start = text.search(/(^|\s)-/);
      const options = within(place, () => parseOptions(start < 0 ? "" : text.slice(start)));
      const wanted = (start < 0 ? text : text.slice(0, start)) || options.find(([name]) => name === "editable")?.[1];
      if (wanted) within(place, () => addRequirement(wanted, file, options, isConstraint));
      else if (options.some(([name]) => name === "config-settings"))
        ui.warn(`${place}: --config-settings is ignored; it belongs on the line of its package`);
      for (const [name, value] of options) {
        if (name !== "requirement" && name !== "constraint") within(place, () => applyOption(name, value, file));
        else await read(beside(file, value), name === "constraint", [...through, identity], place);
      }
    }
    if (conda) addCondaPackages(listed, conda);
  };

  const named = (place: string) => beside(resolve(base, "file"), place);
  for (const file of files.requirements) await read(named(file), false, [], "");
  for (const file of files.constraints) await read(named(file), true, [], "");
  return listed;
}
