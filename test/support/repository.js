import { execFileSync } from "node:child_process";

/** Commits all that is in the folder, which becomes a repository if it is none. Returns the commit. */
export function commitAll(cwd, tag) {
  const identity = ["-c", "user.name=t", "-c", "user.email=t@example.invalid"];
  const git = (...args) => execFileSync("git", [...identity, ...args], { cwd, encoding: "utf8" }).trim();
  git("init", "-q");
  git("add", "--force", ".");
  git("commit", "-qm", "change");
  if (tag) git("tag", tag);
  return git("rev-parse", "HEAD");
}
