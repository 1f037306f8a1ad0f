// Where `py publish` uploads to. The rules are twine's, with uv's settings between its variables and its default.
import { join } from "node:path";
import { usageError } from "../base/error";
import { parseIni } from "../base/ini";
import { homeFolder } from "../locate/places";
import { withoutCredentials } from "../standards/direct-url";
import { Table } from "../standards/toml";
import type { Context } from "../system/context";

export interface PublishTarget {
  /** As shown to the user, with the setting that chose it. */
  label: string;
  /** What tells twine. */
  args: string[];
}

/** Twine knows their addresses. */
const BUILT_IN = new Map([
  ["pypi", "PyPI"],
  ["testpypi", "TestPyPI"],
]);

/** `asked` is the name of a repository, a URL, or "". */
export function publishTarget(context: Context, folder: string, asked: string): PublishTarget {
  const { host } = context;
  const uv = uvTables(context, folder);
  const variable = (name: string) => ({ value: host.variable(name), source: name });
  const { value, source } =
    [
      { value: asked, source: "" },
      ...["TWINE_REPOSITORY_URL", "TWINE_REPOSITORY", "UV_PUBLISH_URL", "UV_PUBLISH_INDEX"].map(variable),
      ...uv.map((table) => ({ value: table.string("publish-url"), source: table.file })),
    ].find((each) => each.value) ?? {};
  const name = value ?? "pypi";
  const labelled = (place: string, from = source) => withoutCredentials(place) + (from ? ` (from ${from})` : "");
  if (/^https?:\/\//i.test(name)) return { label: labelled(name), args: [`--repository-url=${name}`] };

  const pypirc = join(homeFolder(host), ".pypirc");
  const known = repositoriesIn(host.read(pypirc, 1 << 20));
  const index = uv
    .flatMap((table) => table.tables("index"))
    .find((each) => each.string("name") === name && each.has("publish-url"));
  const [own, indexUrl] = [known.get(name), index?.string("publish-url")];
  if (index && indexUrl && !own)
    return { label: labelled(indexUrl, index.file), args: [`--repository-url=${indexUrl}`] };
  if (!known.has(name))
    throw usageError(
      `"${withoutCredentials(name)}" is neither an https:// address nor a repository in ${pypirc}`,
      `the known names are: ${[...known.keys()].join(", ")}`,
    );
  return { label: own ? labelled(own, pypirc) : labelled(BUILT_IN.get(name) ?? name), args: [`--repository=${name}`] };
}

function uvTables({ inputs }: Context, folder: string): Table[] {
  const read = (name: string) =>
    inputs.isFile(join(folder, name)) ? [Table.parse(inputs.read(join(folder, name)), join(folder, name))] : [];
  return [...read("uv.toml"), ...read("pyproject.toml").map((document) => document.table("tool").table("uv"))];
}

/** The repositories of a `.pypirc`, each with its address unless that is built in. Twine reads only the listed ones. */
function repositoriesIn(text: string): Map<string, string | undefined> {
  const entries = parseIni(text);
  const get = (section: string, key: string) =>
    entries.find((each) => each.section === section && each.key.toLowerCase() === key)?.value;
  const listed = get("distutils", "index-servers")?.split(/\s+/) ?? [...BUILT_IN.keys()];
  const own = listed
    .map((name) => [name, get(name, "repository")] as const)
    .filter(([name, url]) => url || BUILT_IN.has(name));
  return new Map([["pypi", undefined], ...own]);
}
