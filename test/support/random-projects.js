// Seeded projects, each written in the words of uv, Poetry, PDM or Pipenv, and the two indexes that they draw on.
import fc from "fast-check";
import { stringify } from "smol-toml";
import { python } from "./machine.js";
import { wheel } from "./packages.js";
import { recordedSource } from "./peer-tools.js";

const NAMES = ["ant", "bee", "cat", "dog", "eel", "fox", "gnu", "hen"];
const [HERE, ELSEWHERE] = [`sys_platform == '${process.platform}'`, "sys_platform == 'win32'"];
const MARKERS = [
  HERE,
  ELSEWHERE,
  "os_name != 'nt'",
  `python_version < '${python.minor}'`,
  `python_version >= '${python.minor}'`,
];
const of = fc.constantFrom;
const rarely = (...values) => fc.oneof({ weight: 2, arbitrary: of("") }, { weight: 1, arbitrary: of(...values) });

/** A package needs only later ones, and never a range, so that every project has a solution. */
const needsOf = (at) =>
  fc.uniqueArray(
    fc.record({
      name: of(...NAMES.slice(at + 1), "leaf"),
      extra: rarely("more"),
      marker: rarely(...MARKERS, "extra == 'more'", "extra == 'more'", `extra == 'more' and ${ELSEWHERE}`),
    }),
    { maxLength: 3, selector: ({ name }) => name },
  );

const dependency = fc.record({
  name: of(...NAMES),
  section: of("main", "main", "main", "extra", "dev", "docs", "unused"),
  range: rarely("<2", ">=1", "==1.0"),
  extra: rarely("more"),
  marker: rarely(...MARKERS),
  // `two indexes` and `two URLs` give Windows another file than this machine.
  place: of("", "", "", "", "index", "URL", "folder", "two indexes", "two URLs"),
  /** Picks among the forms that only one tool has. */
  quirk: fc.nat(11),
});

const scenario = fc.record({
  needs: fc.tuple(...NAMES.map((_, at) => fc.tuple(needsOf(at), needsOf(at)))),
  dependencies: fc.uniqueArray(dependency, { minLength: 3, maxLength: 7, selector: ({ name }) => name }),
  variant: fc.nat(11),
  selection: of("default", "extra", "docs", "no dev", "only docs"),
});

export const randomScenario = (seed) => fc.sample(scenario, { seed, numRuns: 1, unbiased: true })[0];

/** One project with the forms that have been misread before. */
export function pitfalls(variant) {
  const plain = { section: "main", range: "", extra: "", marker: "", place: "", quirk: 4 };
  const dependencies = [
    { name: "ant", place: "two URLs" },
    { name: "bee", place: "two indexes", quirk: 5, extra: "more" },
    { name: "cat", quirk: 10 },
    { name: "dog", quirk: 0 },
    { name: "eel", place: "folder", section: "dev", quirk: 2 },
    { name: "fox", marker: ELSEWHERE },
    { name: "gnu", place: "index", section: "unused" },
    { name: "hen", section: "unused" },
  ];
  const needs = NAMES.map((name) =>
    Array(2).fill(name === "bee" ? [{ name: "gnu" }, { name: "leaf", marker: "extra == 'more'" }] : []),
  );
  return { needs, dependencies: dependencies.map((each) => ({ ...plain, ...each })), variant, selection: "default" };
}

const line = ({ name, extra, marker }, rest = "") =>
  `${name}${extra ? `[${extra}]` : ""}${rest}${marker ? ` ; ${marker}` : ""}`;

/** Both indexes have the same releases, but each wheel has a file that tells which index it is from. */
export function wheelsOf({ needs }, label) {
  const release = (name, version, requires) =>
    wheel(name, version, { requires, extras: ["more"], files: { [`${name}/from_${label}.py`]: "" } });
  return [
    release("leaf", "1.0", []),
    ...NAMES.flatMap((name, at) =>
      needs[at].map((list, nth) =>
        release(
          name,
          `${nth + 1}.0`,
          list.map((each) => line(each)),
        ),
      ),
    ),
  ];
}

const FOLDERS = ["libs/", "libs/lib - ", "libs/.", "libs/"];
const folderOf = ({ name, quirk }) => FOLDERS[quirk % FOLDERS.length] + name;
const fileUrl = (index, { name }) => `${index.origin}/files/${name}-1.0-py3-none-any.whl`;
const within = (dependencies, section) => dependencies.filter((each) => each.section === section);
const PROJECT = { name: "app", version: "1", "requires-python": ">=3.9" };

function folders(dependencies) {
  const files = dependencies
    .filter(({ place }) => place === "folder")
    .flatMap((each) => {
      const project = {
        name: each.name,
        version: "1.0",
        dependencies: ["leaf"],
        "optional-dependencies": { more: [] },
      };
      const source = recordedSource(each.name, "1.0", {
        requires: ["leaf"],
        extras: ["more"],
        pyproject: stringify({ project }),
      });
      return Object.entries(source).map(([path, text]) => [`${folderOf(each)}/${path}`, text]);
    });
  return Object.fromEntries(files);
}

/** `lines(dependency)` gives its requirements. */
function standardTables(dependencies, lines) {
  const list = (section) => within(dependencies, section).flatMap(lines);
  return {
    project: { ...PROJECT, dependencies: list("main"), "optional-dependencies": { fancy: list("extra") } },
    "dependency-groups": { dev: list("dev"), docs: list("docs") },
  };
}

function uv({ dependencies, variant }, { main, other }) {
  const sourceOf = (each) =>
    ({
      index: { index: "other" },
      URL: { url: fileUrl(other, each) },
      folder: isMember(each) ? { workspace: true } : { path: folderOf(each), editable: each.quirk < 6 },
      "two indexes": [{ index: "other", marker: each.quirk % 2 ? HERE : ELSEWHERE }],
      "two URLs": [
        { url: fileUrl(main, each), marker: ELSEWHERE },
        { url: fileUrl(other, each), marker: HERE },
      ],
    })[each.place];
  const isMember = ({ place }) => place === "folder" && variant % 2 === 0;
  const table = {
    index: [
      { name: "main", url: main.url, default: true },
      { name: "other", url: other.url, explicit: true },
    ],
    sources: Object.fromEntries(dependencies.filter(sourceOf).map((each) => [each.name, sourceOf(each)])),
    ...(dependencies.some(isMember) && { workspace: { members: ["libs/*"] } }),
    ...(variant % 3 === 0 && { "constraint-dependencies": ["hen<2"] }),
    ...(variant % 5 === 0 && { "override-dependencies": [`leaf ; ${ELSEWHERE}`] }),
  };
  if (variant > 8) table.sources.gone = [{ workspace: true }, { path: "gone" }, { index: "other" }][variant % 3];
  const tables = standardTables(dependencies, (each) => line(each, each.range));
  return {
    files: { "pyproject.toml": stringify({ ...tables, tool: { uv: table } }) },
    lock: "lock",
    install: {
      default: ["sync --locked", ""],
      extra: ["sync --locked --extra fancy", "--extra fancy"],
      docs: ["sync --locked --group docs", "--group docs"],
      "no dev": ["sync --locked --no-dev", "--no-dev"],
      "only docs": ["sync --locked --only-group docs", "--only-group docs"],
    },
  };
}

function poetry({ dependencies, variant }, { main, other }) {
  const isStandard = variant % 3 === 0;
  const conditionOf = ({ marker, quirk, section }) => {
    if (marker) return { markers: marker };
    if (section === "unused") return {};
    return (
      [{ python: `>${python.minor}` }, { python: `<=${python.minor}` }, { markers: "<empty>" }, { platform: "win32" }][
        quirk
      ] ?? {}
    );
  };
  const entryOf = (each) => {
    const { place, section, extra, range } = each;
    const version = range || "*";
    const common = {
      ...(extra && { extras: [extra] }),
      ...(["extra", "unused"].includes(section) && { optional: true }),
    };
    const apart = (there, here) => [
      { ...common, ...there, markers: ELSEWHERE },
      { ...common, ...here, markers: HERE },
    ];
    const sources = each.quirk % 2 ? ["main", "other"] : ["other", "main"];
    if (place === "two indexes") return apart(...sources.map((source) => ({ version, source })));
    if (place === "two URLs") return apart({ url: fileUrl(main, each) }, { url: fileUrl(other, each) });
    const where = {
      index: { version, source: "other" },
      URL: { url: fileUrl(other, each) },
      folder: { path: folderOf(each), develop: each.quirk < 6 },
    }[place] ?? { version };
    return { ...common, ...where, ...conditionOf(each) };
  };
  const entries = (...sections) =>
    Object.fromEntries(
      sections.flatMap((section) => within(dependencies, section)).map((each) => [each.name, entryOf(each)]),
    );
  const listed = dependencies.filter(({ section, quirk }) => section === "extra" || (section === "main" && quirk > 9));
  const table = {
    "package-mode": false,
    source: [
      { name: "main", url: main.url },
      { name: "other", url: other.url, priority: "explicit" },
    ],
    dependencies: { ...(!isStandard && { python: "^3.9" }), ...entries("main", "extra", "unused") },
    group: { dev: { dependencies: entries("dev") }, docs: { optional: true, dependencies: entries("docs") } },
    ...(!isStandard && { extras: { fancy: listed.map(({ name }) => name) } }),
  };
  const standard = isStandard && { project: standardTables(dependencies, (each) => line(each)).project };
  return {
    files: { "pyproject.toml": stringify({ ...standard, tool: { poetry: table } }) },
    lock: "lock",
    // Lock-version 2.0 is the same file without each package's groups and markers.
    rewrite:
      variant % 2 === 1 &&
      ((box) =>
        box.write({
          "poetry.lock": box
            .read("poetry.lock")
            .replace(/^(groups|markers) = .*\n/gm, "")
            .replace('lock-version = "2.1"', 'lock-version = "2.0"'),
        })),
    install: {
      default: ["install", ""],
      extra: ["install --extras fancy", "--extra fancy"],
      docs: ["install --with docs", "--group docs"],
      "no dev": ["install --without dev", "--no-dev"],
      "only docs": ["install --only docs", "--only-group docs"],
    },
  };
}

function pdm({ dependencies, variant }, { main, other }) {
  const rest = (each) => {
    if (each.place.includes("URL")) return ` @ ${fileUrl(other, each)}`;
    return each.place === "folder" ? ` @ file:///\${PROJECT_ROOT}/${encodeURI(folderOf(each))}` : each.range;
  };
  const tied = dependencies.filter(({ place }) => place.includes("index")).map(({ name }) => name);
  const table = {
    distribution: false,
    source: [
      { name: "pypi", url: main.url },
      { name: "other", url: other.url, include_packages: tied, exclude_packages: ["*"] },
    ],
    ...(variant % 5 === 0 && { resolution: { excludes: ["leaf"], overrides: { hen: "1.0" } } }),
  };
  const isStandard = variant % 3 === 0;
  const strategy = ["", " --strategy static_urls", " --strategy no_inherit_metadata", ""][isStandard ? 0 : variant % 4];
  return {
    files: {
      "pyproject.toml": stringify({
        ...standardTables(dependencies, (each) => line(each, rest(each))),
        tool: { pdm: table },
      }),
      ...(isStandard && { "pdm.toml": '[lock]\nformat = "pylock"\n' }),
    },
    lock: `lock -G :all${strategy}`,
    install: {
      // A pylock.toml does not turn on extras by itself.
      default: ["sync", isStandard ? "--extra fancy" : ""],
      extra: ["sync --prod -G fancy", "--no-dev --extra fancy"],
      docs: ["sync --without dev", `--no-group dev${isStandard ? " --extra fancy" : ""}`],
      "no dev": ["sync --prod", "--no-dev"],
      "only docs": ["sync --no-default --without dev,fancy", "--only-group docs"],
    },
  };
}

function pipenv({ dependencies, variant }, { main, other }) {
  const entryOf = (each) => {
    const { place, marker, extra, range, quirk } = each;
    const [, key, comparison] = /^(\w+) (.*)/.exec(marker) ?? [];
    const where = place.includes("URL")
      ? { file: fileUrl(other, each) }
      : place === "folder"
        ? { path: `./libs/${each.name}`, editable: quirk < 6 }
        : { version: range || "*", ...(place && { index: "other" }) };
    return {
      ...where,
      ...(extra && { extras: [extra] }),
      ...(marker && (quirk % 2 ? { markers: marker } : { [key]: comparison })),
    };
  };
  const category = (section) =>
    within(dependencies, section)
      .map((each) => {
        const fields = Object.entries(entryOf(each)).map(([key, value]) => `${key} = ${JSON.stringify(value)}`);
        return `${each.quirk === 7 ? each.name.toUpperCase() : each.name} = { ${fields.join(", ")} }\n`;
      })
      .join("");
  const source = Object.entries({ main, other }).map(([name, { url }]) => ({ name, url, verify_ssl: false }));
  const head = stringify({ source, ...(variant % 3 === 0 && { pipenv: { use_pylock: true } }) });
  return {
    files: {
      Pipfile: `${head}\n[packages]\n${category("main")}[dev-packages]\n${category("dev")}[docs]\n${category("docs")}`,
      ...folders(dependencies.map((each) => ({ ...each, quirk: 0 }))),
    },
    lock: "lock",
    install: {
      default: ["sync", ""],
      extra: ["sync --dev", "--group dev"],
      docs: ["sync --categories packages,docs", "--group docs"],
      "no dev": ["sync", "--no-dev"],
      "only docs": ["sync --categories docs", "--only-group docs"],
    },
  };
}

/** The project's files, the tool's words to lock it, and pairs of its words to install it and those of `py`. */
export function projectFor(tool, scenario, indexes) {
  const written = { uv, poetry, pdm, pipenv }[tool](scenario, indexes);
  return { ...written, files: { ...folders(scenario.dependencies), ...written.files } };
}
