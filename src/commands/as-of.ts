import { dirname, resolve } from "node:path";
import type { Context } from "../system/context";
import type { Flags } from "./parse";

/** The flags with a date in the place of `--as-of commit`. The commit is that of the script's repository, or the project's. */
export async function withCommitDate(context: Context, flags: Flags, script = flags.text("script")): Promise<Flags> {
  if (flags.text("asOf").toLowerCase() !== "commit") return flags;
  const { host } = context;
  const subject = host.real(resolve(host.cwd, flags.text("project") || script));
  const folder = host.stat(subject).kind === "folder" ? subject : dirname(subject);
  const { lastCommitDate } = await import("../project/last-commit");
  return flags.with({ asOf: new Date(await lastCommitDate(context, folder, subject)).toISOString() });
}
