import { within } from "../base/within";
import type { Host } from "../locate/host";
import { parseRequirementOrPath } from "../requirements/parse";
import type { Requirement } from "../standards/requirement";

export interface ToolSpec {
  requirement: Requirement;
  /** The name as typed, which is also the command to run; none for a path or URL. */
  command: string | undefined;
  /** `@latest`. */
  isLatest: boolean;
}

/** spec := name [extras] "@" (version | "latest") | requirement | path | url */
export function parseToolSpec(host: Host, text: string, label: string): ToolSpec {
  const [, head, version] = /^([\w.-]+(?:\[[^\]]*\])?)@(latest|v?\d[\w.!+*-]*)$/.exec(text) ?? [];
  const isLatest = version === "latest";
  const written = head === undefined ? text : isLatest ? head : `${head}==${version}`;
  const requirement = within(label, () => parseRequirementOrPath(host, written, host.cwd));
  const isNamed = !requirement.url || /^[\w.-]+\s*(\[[^\]]*\]\s*)?@/.test(written);
  return { requirement, command: isNamed ? /^[\w.-]+/.exec(written.trim())?.[0] : undefined, isLatest };
}
