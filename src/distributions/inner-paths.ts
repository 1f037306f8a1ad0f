// A package in a repository or archive may need its neighbours by path. Such a path means nothing outside the tree.
import { posix } from "node:path";
import { SOURCE_FOLDER } from "../build/tree-paths";
import type { CoreMetadata } from "../standards/core-metadata";
import { type DirectUrl, formatLocation, parseLocation } from "../standards/direct-url";

const IN_FETCHED_TREE = new RegExp(`^file:.*/${SOURCE_FOLDER}/[^/]+(?:/(.*))?$`, "i");
/** PDM's and Hatch's names for the project's folder, or a `file:` with no slash after it. */
const FROM_PROJECT = /^(?:file:\/{2,3}\$\{PROJECT_ROOT\}\/?|\{root:uri\}\/?|file:(?!\/))/i;

/** The path from the tree's root that a URL names, for a project in `home`; nothing if it names another place. */
function pathInTree(url: string, home: string): string | undefined {
  const [address = ""] = url.split("#");
  const absolute = IN_FETCHED_TREE.exec(address);
  const isRelative = FROM_PROJECT.test(address) || !/^([a-z][a-z0-9+.-]*:|[/~{$])/i.test(address);
  if (!absolute && !isRelative) return undefined;
  const written = absolute ? (absolute[1] ?? "") : posix.join(home, address.replace(FROM_PROJECT, ""));
  const inside = parseLocation(url).subdirectory ?? "";
  const path = posix.join(written.replace(/(%[0-9a-f]{2})+/gi, decodeURIComponent), inside).replace(/\/$/, "");
  return /^\.\.(\/|$)/.test(path) ? undefined : path;
}

/** The metadata with each path into its own tree as a subdirectory of `url`, at the very commit. */
export function withInnerPaths(metadata: CoreMetadata, url: string, identity: DirectUrl): CoreMetadata {
  const location = { ...parseLocation(url), revision: identity.vcs_info?.commit_id };
  const requires = metadata.requires.map((requirement) => {
    const path = requirement.url === undefined ? undefined : pathInTree(requirement.url, identity.subdirectory ?? "");
    if (path === undefined) return requirement;
    const subdirectory = path === "." ? undefined : path;
    return { ...requirement, url: formatLocation({ ...location, subdirectory }), editable: undefined };
  });
  return { ...metadata, requires };
}
