// Facts about a local project that a build's result rests on. They outlast a copy of the project, as in a container image.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import type { Host } from "../locate/host";
import { type Fact, observe } from "../locate/witness";
import type { Context } from "../system/context";
import { attempt } from "../system/node-host";

const HASHED_SIZE = 16 * 1024 * 1024;

/** The kinds are a witness's, and two that only the engine can observe: a file's `content`, and the same for one of `git`. */
export function factOf(host: Host, kind: string, subject: string): Fact {
  const isFile = kind === "content" || kind === "git";
  return { kind, subject, value: isFile ? contentOf(host, subject) : observe(host, "", kind, subject) };
}

function contentOf(host: Host, path: string): string {
  const { kind, size, modified } = host.stat(path);
  if (kind === "folder") return host.list(path, "").sort().join("/");
  if (kind !== "file") return kind;
  if (size > HASHED_SIZE) return `${size} ${Math.floor(modified / 1000)}`;
  return attempt(() => createHash("sha256").update(readFileSync(path)).digest("hex").slice(0, 24), "unreadable");
}

/** Whether the facts are still true. Each becomes a witness. */
export function areTrue({ host, inputs, ui }: Context, facts: Fact[]): boolean {
  const isTrue = ({ kind, subject, value }: Fact) => {
    if (kind !== "content" && kind !== "git") return inputs.witnessShape(kind, subject) === value;
    inputs.witness("stamp", subject);
    // An image holds the project without its repository, and could not tell its version again.
    const repository = kind === "git" && /^.*[\\/]\.git(?=[\\/])/.exec(subject)?.[0];
    return contentOf(host, subject) === value || (!!repository && host.stat(repository).kind === "absent");
  };
  const changed = facts.filter((fact) => !isTrue(fact));
  for (const { subject } of changed.slice(0, 3)) ui.detail(`Changed since the last build: ${subject.split("\n")[0]}`);
  return changed.length === 0;
}
