import { basename } from "node:path";
import { folderList, type Host, isWindows } from "../locate/host";
import { commandsFolder, homeFolder } from "../locate/places";
import type { Context } from "../system/context";

/** False if there was nothing to say. */
export function warnIfOffPath({ host, ui }: Context): boolean {
  const folder = commandsFolder(host);
  if (folderList(host, "PATH").some((each) => host.real(each) === host.real(folder))) return false;
  ui.warn(`${folder} is not on PATH; ${pathAdvice(host, folder)}`);
  return true;
}

/** How the user's shell gets a folder onto PATH for good: where the line goes, and the line. */
export function pathAdvice(host: Host, folder: string): string {
  const shell = basename(host.variable("SHELL")).replace(/\.exe$/i, "");
  const say = (where: string, line: string) => `${where}:\n    ${line}`;
  const home = `${homeFolder(host)}/`;
  // Within double quotes, as sh and fish read them.
  const quoted = (special: RegExp) =>
    folder.startsWith(home)
      ? `$HOME/${folder.slice(home.length).replace(special, "\\$&")}`
      : folder.replace(special, "\\$&");
  const forPowerShell = `'${folder.replace(/['\u2018-\u201b]/g, "$&$&")}'`;
  if (isWindows(host)) {
    const line = `[Environment]::SetEnvironmentVariable('Path', ${forPowerShell} + ';' + [Environment]::GetEnvironmentVariable('Path', 'User'), 'User')`;
    return say("run this once in PowerShell, and open a new window", line);
  }
  if (shell === "pwsh") return say("add this line to $PROFILE", `$env:PATH = ${forPowerShell} + ':' + $env:PATH`);
  if (shell === "fish") return say("run this once", `fish_add_path "${quoted(/["$\\]/g)}"`);
  if (shell === "nu")
    return say("add this line to config.nu", `$env.PATH = ($env.PATH | prepend ${JSON.stringify(folder)})`);
  if (shell === "csh" || shell === "tcsh")
    return say(
      `add this line to ~/.${shell}rc`,
      `set path = ('${folder.replaceAll("'", "'\\''").replaceAll("!", "\\!")}' $path)`,
    );
  const bashFile = host.platform === "darwin" ? "~/.bash_profile" : "~/.bashrc";
  const zshFile = `${host.variable("ZDOTDIR") || "~"}/.zshrc`;
  const file = shell === "zsh" ? zshFile : shell === "bash" ? bashFile : "~/.profile";
  return say(`add this line to ${file}`, `export PATH="${quoted(/["$\\`]/g)}:$PATH"`);
}
