import { VERSION } from "../base/release";
import { SUBCOMMANDS } from "./definitions";

export interface LauncherOption {
  flags: string;
  summary: string;
}

export const LAUNCHER_OPTIONS: LauncherOption[] = [
  { flags: "-3, -3.12, -3.13t, -V:3.12", summary: "Start that version, skipping venvs" },
  { flags: "--python VERSION-OR-PATH", summary: "The same; also pypy3.10, '>=3.10', a path" },
  { flags: "--venv DIR", summary: "Start that venv's Python" },
  { flags: "--no-venv", summary: "Skip venvs (also --ignore-venv, --env)" },
  { flags: "--list", summary: "List the versions that can be started" },
  { flags: "-0, -0p, --list-paths", summary: "The same, in the format of py.exe" },
  { flags: "--list-venvs", summary: "List the venvs from here upward" },
  { flags: "-h, --help", summary: "Show this help, then Python's" },
];

export function overview(): string {
  return [
    `py ${VERSION} (pylaunch): the Python launcher that installs what is missing`,
    "",
    "Usage: py [launcher options] [anything python takes]",
    "       py SUBCOMMAND [arguments]",
    "",
    "Launcher options:",
    LAUNCHER_OPTIONS.map((option) => `  ${option.flags.padEnd(28)}${option.summary}`).join("\n"),
    "",
    "Subcommands (py SUBCOMMAND --help tells more):",
    SUBCOMMANDS.map((command) => `  ${command.name.padEnd(13)}${command.summary}`).join("\n"),
    "",
    "Examples:",
    "  py script.py        the nearest venv's Python, else the newest",
    "  py run script.py    the same, with the script's dependencies installed",
    "",
  ].join("\n");
}
