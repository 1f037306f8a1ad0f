// A workspace is resolved once, with its root's settings. So most of a member's have no effect, and that has to be said.
import type { Table } from "../standards/toml";
import type { Reading } from "./reading";

/** The keys of `[tool.pylaunch]` that count in a member too. */
const OF_MEMBERS = ["tasks", "default-groups"];

/** The keys of `[tool.uv]` that change what is installed, and count only in the root. */
const OF_UV_ROOT =
  /^((extra-)?index-(url|strategy)|find-links|no-index|(override|(build-)?constraint|exclude)-dependencies|environments|exclude-newer(-package)?|prerelease|resolution|no-(build|binary|build-isolation)(-package)?|dependency-metadata|extra-build-.*|config-settings.*)$/;

export function reportMemberSettings(reading: Reading, member: Table, root: Table): void {
  const [own, ofRoot] = [member.table("tool"), root.table("tool")];
  const isIgnored = (tool: string) => (key: string) =>
    JSON.stringify(own.table(tool).values[key]) !== JSON.stringify(ofRoot.table(tool).values[key]);
  const uv = own.table("uv");
  const ignored = {
    pylaunch: own
      .table("pylaunch")
      .keys()
      .filter((key) => !OF_MEMBERS.includes(key)),
    uv: uv.keys().filter((key) => OF_UV_ROOT.test(key) || (key === "index" && hasUnusedIndex(uv))),
  };
  for (const [tool, all] of Object.entries(ignored)) {
    const keys = all.filter(isIgnored(tool));
    if (keys.length === 0) continue;
    reading.cannotHonour(
      `${member.file}: [tool.${tool}] ${keys.join(", ")} is ignored in a member of a workspace; move it to ${root.file}`,
      // uv's own lock was made without them too.
      tool === "uv" && reading.has("uv.lock") && !reading.has("pylock.toml"),
    );
  }
}

/** A member's index serves only the packages that its sources tie to it. */
function hasUnusedIndex(uv: Table): boolean {
  const sources = uv.table("sources");
  const used = sources.keys().flatMap((name) => sources.tableOrTables(name).map((each) => each.string("index")));
  const isUsed = (name: string | undefined) => name !== undefined && used.includes(name);
  return uv.tables("index").some((index) => !index.boolean("explicit") && !isUsed(index.string("name")));
}
