// `py bundle`.
import { join, resolve } from "node:path";
import { usageError } from "../base/error";
import { commandsIn } from "../bundle/application";
import { checkOutput, writeOutput } from "../bundle/output";
import { print } from "../system/reporter";
import { type BundleRequest, bundleName, makeBundle, projectToBundle } from "../workflows/bundle";
import type { Run } from "./command";
import { requestFrom } from "./environment-options";

export const bundle: Run = async (context, _args, flags) => {
  const { host, ui } = context;
  if (flags.isOn("packages") && flags.isOn("wheels")) throw usageError("--packages and --wheels cannot be combined");
  if (flags.isOn("script") && flags.isOn("requirement")) throw usageError("--script and -r cannot be combined");
  const given = requestFrom(host, flags);
  const form = flags.isOn("packages") ? "packages" : flags.isOn("wheels") ? "wheels" : "application";
  const request: BundleRequest = {
    ...given,
    local: { ...given.local, editable: false },
    form,
    platform: flags.text("platform"),
    script: flags.text("script"),
    withDefaults: flags.isOn("dev"),
  };
  const project = await projectToBundle(context, request);
  const name = bundleName(project, request) + (form === "application" ? "" : `-${form}`);
  let output = "";
  const { contents, label, oldestSystem } = await makeBundle(context, project, request, (target) => {
    output = resolve(host.cwd, flags.text("output") || join(project.folder, "dist", `${name}-${target.name}`));
    checkOutput(host, output);
  });
  // Lambda and its like import from the top of an archive.
  await writeOutput(host, output, contents, form === "packages" ? "" : `${name}/`);

  ui.note(`Bundled for ${label}${oldestSystem && `; it needs ${oldestSystem}`}`);
  if (form === "application") {
    const commands = commandsIn(contents);
    if (commands.length > 0) ui.note(`Its commands: ${commands.join(", ")}`);
    else ui.warn("the bundle has no command at its top; declare one under [project.scripts] in pyproject.toml");
  }
  print(`${output}\n`);
};
