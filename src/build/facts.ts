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
  return { kind, subject, value: isOfContent(kind) ? contentOf(host, subject) : observe(host, "", kind, subject) };
}

function isOfContent(kind: string): boolean {
  return kind === "content" || kind === "git";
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
  inputs.witnessFiles(facts.filter(({ kind }) => isOfContent(kind)).map(({ subject }) => subject));
  const isTrue = ({ kind, subject, value }: Fact) => {
    if (!isOfContent(kind)) return inputs.witnessShape(kind, subject) === value;
    // An image holds the project without its repository, and could not tell its version again.
    const repository = kind === "git" && /^.*[\\/]\.git(?=[\\/])/.exec(subject)?.[0];
    return contentOf(host, subject) === value || (!!repository && host.stat(repository).kind === "absent");
  };
  const changed = facts.filter((fact) => !isTrue(fact));
  for (const { subject } of changed.slice(0, 3)) ui.detail(`Changed since the last build: ${subject.split("\n")[0]}`);
  return changed.length === 0;
}
