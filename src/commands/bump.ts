// `py bump`.
import { dirname } from "node:path";
import { PyError } from "../base/error";
import { nearestProject } from "../locate/project-file";
import { PendingFiles } from "../project/edit/pending-files";
import { findVersion, nextVersion } from "../project/edit/version";
import { compareVersions, parseVersion } from "../standards/version";
import { print } from "../system/reporter";
import type { Run } from "./command";
import { projectFolder } from "./environment-options";

export const bump: Run = async ({ host, ui }, [asked = ""], flags) => {
  const start = projectFolder(host, flags);
  const project = nearestProject(host, start);
  if (project === "") throw new PyError(`there is no pyproject.toml in ${start} or above`);
  const files = new PendingFiles(host);
  const written = findVersion(files, dirname(project));
  const [current, next] = [parseVersion(written.text), nextVersion(written, asked)];
  if (current && compareVersions(next, current) < 0) ui.warn(`${next.text} is lower than ${written.text}`);
  written.rewrite(next.text);
  if (!flags.isOn("dryRun")) await files.commit(async () => {});
  ui.note(
    `${flags.isOn("dryRun") ? "Would change" : "Changed"} the version in ${written.file} from ${written.text} to ${next.text}`,
  );
  print(`${next.text}\n`);
};
