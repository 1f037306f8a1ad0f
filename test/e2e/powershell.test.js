// The PowerShell scripts that py writes or ships, in a real PowerShell.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { root } from "../support/machine.js";
import { wheel } from "../support/packages.js";
import { inPowerShell } from "../support/powershell.js";
import { sandbox } from "../support/sandbox.js";

const packages = [wheel("widget", "1", { scripts: ["widget-cli"] })];

test("PowerShell activates a venv in a folder whose name looks like code, and deactivates it", async (context) => {
  const folder = "it's ‘a’ $(New-Item pwned) é";
  const box = await sandbox({ packages, files: { [`${folder}/requirements.txt`]: "widget" } });
  await box.ok("ready", { cwd: folder });
  const activate = "& ./.venv/bin/Activate.ps1";
  const lines = [activate, activate, "widget-cli $env:VIRTUAL_ENV", "$null = prompt", "deactivate", "$env:PATH"];
  const [inside, path] = await inPowerShell(context, box, lines, folder);
  expect([inside, path.includes(".venv"), box.exists(`${folder}/pwned`)]).toEqual([
    `widget 1 ${box.path(folder, ".venv")}`,
    false,
    false,
  ]);
});

test("install.ps1 hands its Node the whole prefix, and passes the status on", async (context) => {
  const box = await sandbox({
    files: {
      "un packed/install.ps1": readFileSync(`${root}/scripts/installers/install.ps1`),
      "un packed/lib/pylaunch/install.cjs": "console.log(require('path').resolve(process.argv[2])); process.exit(3)",
    },
  });
  box.link("un packed/lib/pylaunch/node.exe", process.execPath);
  const install = "& './un packed/install.ps1'";
  const lines = ["$env:USERPROFILE = '/home/Zoë'", install, `${install} 'a [b] $c/'`, "$LASTEXITCODE"];
  expect(await inPowerShell(context, box, lines)).toEqual(["/home/Zoë/.local", box.path("a [b] $c"), "3"]);
});
