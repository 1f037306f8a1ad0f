// Reads `poetry.lock`. From lock-version 2.1 on each package has its groups and markers; earlier ones are a graph.
import { within } from "../../base/within";
import {
  joinAlternatives,
  parsePoetryConstraint,
  pythonMarker,
  pythonRange,
} from "../../project/formats/poetry-constraint";
import { withoutCredentials } from "../../standards/direct-url";
import { bothMarkers, comparisons, type Marker } from "../../standards/marker";
import { type Name, normalizeName } from "../../standards/name";
import { BASE_GROUP, type LockedFile, type LockedPackage } from "../../standards/pylock";
import type { Requirement } from "../../standards/requirement";
import { formatSpecifier, type Specifier } from "../../standards/specifier";
import { Table } from "../../standards/toml";
import { memo } from "../../system/memo";
import { attempt } from "../../system/node-host";
import {
  anyOf,
  checkFormat,
  compared,
  emptyEntry,
  emptyLock,
  extraOf,
  filenameAt,
  hashedBasis,
  hashesOf,
  isOfRelease,
  isSelected,
  lockedFile,
  markerReader,
  nameOf,
  namesOf,
  PROJECT_GRAPH,
  placeAt,
  type Reader,
  releaseFiles,
  replaceExtras,
  repositoryUrl,
  requiredString,
  type Surroundings,
} from "./common";

type ReadMarker = ReturnType<typeof markerReader>;

export const readPoetryLock: Reader = (text, file, surroundings) => {
  const document = Table.parse(text, file);
  if (!document.has("metadata")) document.fail("metadata", "is missing, so this is no lock of Poetry's");
  const metadata = document.table("metadata");
  const isNewer = checkFormat(metadata, "lock-version", metadata.string("lock-version") ?? "1.0", 1, "2.1");
  const tables = document.tables("package");
  const isFlat = tables.every((table) => table.has("groups"));
  const readSelecting = markerReader(file, (marker) =>
    replaceExtras(marker, (extra, isOn) => isSelected("extras", extra, isOn)),
  );
  const readRequirements = requirementReader(markerReader(file));
  const filesOf = fileReader(metadata);
  const packages = tables.map((table): LockedPackage => {
    const entry = emptyEntry(nameOf(table), requiredString(table, "version"));
    const requires = readRequirements(table);
    const dependencies = namesOf(requires);
    return {
      ...entry,
      ...sourceOf(table, filesOf(table, entry), surroundings),
      marker: isFlat
        ? selectingMarker(table, readSelecting)
        : pythonMarker(alternatives(table.string("python-versions"))),
      dependencies,
      requires,
      lacksExtra: (extra) =>
        (extrasOf(table).get(extra) ?? []).some(
          (line) => !line.includes(";") && ![entry.name, ...dependencies].includes(nameIn(line)),
        ),
    };
  });
  const groups = [...new Set(tables.flatMap((table) => table.strings("groups").map(groupName)))].filter(
    (group) => group !== BASE_GROUP,
  );
  return {
    ...emptyLock(file, "poetry", { command: "poetry lock", revisions: "resolved" }),
    graph: isFlat ? undefined : PROJECT_GRAPH,
    basis: hashedBasis(metadata.string("content-hash")),
    requiresPython: within(`${file}: python-versions`, () =>
      formatSpecifier(pythonRange(metadata.string("python-versions") ?? "*")),
    ),
    isNewer,
    extras: document.table("extras").keys().map(normalizeName),
    groups,
    // Only the project says which groups are optional.
    defaultGroups: groups,
    packages,
  };
};

function groupName(written: string): Name {
  return written === "main" ? BASE_GROUP : normalizeName(written);
}

/** A published constraint that cannot be understood rules nothing out. */
function alternatives(constraint = "*"): Specifier[] {
  return attempt(() => parsePoetryConstraint(constraint), [[]]);
}

/** `markers` is one for all the package's groups, or a table with one for each. */
function selectingMarker(table: Table, readMarker: ReadMarker): Marker | undefined {
  const isShared = typeof table.values.markers === "string";
  return anyOf(
    table
      .strings("groups")
      .map((group) =>
        bothMarkers(
          isSelected("dependency_groups", groupName(group)),
          readMarker(isShared ? table.string("markers") : table.table("markers").string(group)),
        ),
      ),
  );
}

/** Before lock-version 2.0 the files of all a package's versions are in one list, at the end. */
function fileReader(metadata: Table): (table: Table, entry: LockedPackage) => LockedFile[] {
  const read = (file: Table) => lockedFile(requiredString(file, "file"), hashesOf(file));
  const lists = metadata.table("files");
  const keys = new Map(lists.keys().map((key) => [normalizeName(key), key]));
  return (table, entry) =>
    table.has("files")
      ? table.tables("files").map(read)
      : lists
          .tables(keys.get(entry.name) ?? "")
          .map(read)
          .filter((file) => isOfRelease(file, entry));
}

function sourceOf(table: Table, files: LockedFile[], { isDefaultIndex }: Surroundings): Partial<LockedPackage> {
  const source = table.table("source");
  const [type = "legacy", url = "", subdirectory] = ["type", "url", "subdirectory"].map((key) => source.string(key));
  const place = placeAt(url, subdirectory);
  switch (type.toLowerCase()) {
    case "":
    case "pypi":
    case "legacy":
      return { index: url && !isDefaultIndex(url) ? withoutCredentials(url) : undefined, ...releaseFiles(files) };
    case "directory":
      return { directory: { ...place, editable: table.boolean("develop") ?? false } };
    case "file":
    case "url": {
      const name = filenameAt(place);
      return { archive: lockedFile(name, files.find((file) => file.name === name)?.hashes ?? [], place) };
    }
    case "git": {
      const reference = source.string("reference");
      const commit = source.string("resolved_reference") ?? requiredString(source, "reference");
      const requestedRevision = reference === "HEAD" ? undefined : reference;
      // Poetry prints the missing host of a local repository as Python does.
      const address = repositoryUrl(url).replace("file://None/", "file:///");
      return { vcs: { type, url: address, path: undefined, subdirectory, commit, requestedRevision } };
    }
    default:
      return source.fail("type", `is "${type}", which py does not know`);
  }
}

function extrasOf(table: Table): Map<Name, string[]> {
  const extras = table.table("extras");
  return new Map(extras.keys().map((key) => [normalizeName(key), extras.strings(key)]));
}

function nameIn(requirement: string): Name {
  return normalizeName(/^[\w.-]*/.exec(requirement)?.[0] ?? "");
}

/** dependency := constraint | table | [(constraint | table) …] */
function requirementReader(readMarker: ReadMarker): (table: Table) => Requirement[] {
  const specifiers = new Map<string, Specifier>();
  const specifierOf = (constraint = "*") =>
    memo(specifiers, constraint, () => joinAlternatives(alternatives(constraint)).specifier);
  return (table) =>
    Object.entries(table.table("dependencies").values).flatMap(([key, value]) => {
      const name = normalizeName(key);
      const forms = [value].flat().map((form) => (typeof form === "string" ? { version: form } : form));
      return new Table({ [key]: forms }, table.file).tables(key).flatMap((form) => {
        const written = readMarker(form.string("markers"));
        const python = pythonMarker(alternatives(form.string("python")));
        const requirement = {
          name,
          extras: form.strings("extras").map(normalizeName),
          specifier: specifierOf(form.string("version")),
          marker: bothMarkers(written, python),
        };
        const namesExtra = written && comparisons(written).some(extraOf);
        return form.boolean("optional") && !namesExtra ? inExtras(requirement, table) : requirement;
      });
    });
}

/** An optional dependency without an `extra` marker belongs to the extras that list it. */
function inExtras(requirement: Requirement, table: Table): Requirement[] {
  return [...extrasOf(table)]
    .filter(([, lines]) => lines.some((line) => nameIn(line) === requirement.name))
    .map(([extra]) => ({ ...requirement, marker: bothMarkers(requirement.marker, compared("extra", "==", extra)) }));
}
