import { execFileSync } from "node:child_process";

function gitIn(cwd) {
  const identity = ["-c", "user.name=t", "-c", "user.email=t@example.invalid"];
  return (...args) => execFileSync("git", [...identity, ...args], { cwd, encoding: "utf8" }).trim();
}

/** Commits all that is in the folder, which becomes a repository if it is none. Returns the commit. */
export function commitAll(cwd, tag) {
  const git = gitIn(cwd);
  git("init", "-q");
  git("add", "--force", ".");
  git("commit", "--allow-empty", "-qm", "change");
  if (tag) git("tag", tag);
  return git("rev-parse", "HEAD");
}

/** Makes each change on a branch from the folder as it is, and merges the second, `other`. Returns the files in conflict. */
export async function mergeBranches(cwd, ours, theirs, style = "merge") {
  const git = gitIn(cwd);
  const base = commitAll(cwd);
  await ours();
  const first = commitAll(cwd);
  git("checkout", "-qB", "other", base);
  await theirs();
  commitAll(cwd);
  git("checkout", "-q", "--detach", first);
  try {
    git("-c", `merge.conflictStyle=${style}`, "merge", "-q", "--no-edit", "other");
    return [];
  } catch (error) {
    const files = git("diff", "--name-only", "--diff-filter=U");
    if (files === "") throw error;
    return files.split("\n");
  }
}
