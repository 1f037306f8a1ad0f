// A workspace is resolved once, with its root's settings. So most of a member's have no effect, and that has to be said.
import { isDeepStrictEqual } from "node:util";
import type { Table } from "../standards/toml";
import { plural } from "../system/reporter";
import type { Reading } from "./reading";

/** The keys of `[tool.pylaunch]` that count in a member too. */
const OF_MEMBERS = ["tasks", "default-groups"];

/** The keys of `[tool.uv]` that change what is installed, and count only in the root. */
const OF_UV_ROOT =
  /^((extra-)?index-(url|strategy)|find-links|no-index|(override|(build-)?constraint|exclude)-dependencies|environments|exclude-newer(-package)?|prerelease|resolution|no-(build|binary|build-isolation)(-package)?|dependency-metadata|extra-build-.*|config-settings.*)$/;

/** One warning for each tool's table, however many members have it. */
export function reportMemberSettings(reading: Reading, members: Table[], root: Table): void {
  for (const tool of ["pylaunch", "uv"] as const) {
    const ofRoot = root.table("tool").table(tool);
    const ignored = members.flatMap((member) => {
      const own = member.table("tool").table(tool);
      const keys = rootOnlyKeys(tool, own).filter((key) => !isDeepStrictEqual(own.values[key], ofRoot.values[key]));
      return keys.length > 0 ? { file: member.file, keys } : [];
    });
    if (!ignored[0]) continue;
    const keys = [...new Set(ignored.flatMap((each) => each.keys))].join(", ");
    const others = ignored.length > 1 ? ` and ${plural(ignored.length - 1, "other member")}` : "";
    reading.cannotHonour(
      `${ignored[0].file}${others}: [tool.${tool}] ${keys} is ignored in a member of a workspace; move it to ${root.file}`,
      // uv's own lock was made without them too.
      tool === "uv" && reading.has("uv.lock") && !reading.has("pylock.toml"),
    );
  }
}

function rootOnlyKeys(tool: "pylaunch" | "uv", table: Table): string[] {
  if (tool === "pylaunch") return table.keys().filter((key) => !OF_MEMBERS.includes(key));
  return table.keys().filter((key) => OF_UV_ROOT.test(key) || (key === "index" && hasUnusedIndex(table)));
}

/** A member's index serves only the packages that its sources tie to it. */
function hasUnusedIndex(uv: Table): boolean {
  const sources = uv.table("sources");
  const used = sources.keys().flatMap((name) => sources.tableOrTables(name).map((each) => each.string("index")));
  const isUsed = (name: string | undefined) => name !== undefined && used.includes(name);
  return uv.tables("index").some((index) => !index.boolean("explicit") && !isUsed(index.string("name")));
}
