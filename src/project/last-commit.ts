// When a checkout was last committed to.
import { join, resolve } from "node:path";
import { PyError, usageError } from "../base/error";
import { gitFolderOf } from "../locate/git-index";
import { SMALL_FILE, upward } from "../locate/host";
import type { Context } from "../system/context";
import { runProgram } from "../system/processes";

const NAME_A_DATE = "write the date of the code instead, as in --as-of 2019-06-30";

/** The moment of HEAD, in the repository that has the folder. `subject` is what the user asked to run or install. */
export async function lastCommitDate({ host, inputs }: Context, folder: string, subject = folder): Promise<number> {
  const top = upward(folder).find((each) => inputs.witness("kind", join(each, ".git")) !== "absent");
  const git = top && gitFolderOf(host, top);
  if (!git) throw usageError(`--as-of needs a date, since ${subject} is not in a git repository`, NAME_A_DATE);

  const shared = resolve(git, host.read(join(git, "commondir"), SMALL_FILE).trim());
  const branch = /^ref: (.*)/.exec(host.read(join(git, "HEAD"), SMALL_FILE))?.[1];
  inputs.witness("stamp", join(git, "HEAD"));
  for (const file of branch ? [branch, "packed-refs", "reftable"] : []) inputs.witness("stamp", join(shared, file));

  // Unlike `git log`, this runs no program that the repository's settings name, such as one to check signatures.
  const { ok, stdout, output } = await runProgram("git", [`--git-dir=${git}`, "cat-file", "commit", "HEAD"]);
  const seconds = ok && /^committer .* (\d+) [+-]\d+$/m.exec(stdout)?.[1];
  if (seconds) return Number(seconds) * 1000;
  throw new PyError(`--as-of needs a date, since git names no last commit in ${top}: ${output.trim()}`, NAME_A_DATE);
}
