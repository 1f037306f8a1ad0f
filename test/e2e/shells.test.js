// Completion, prompts and progress, in real shells on a real terminal (tmux).
import { execFileSync } from "node:child_process";
import { expect, onTestFinished, test } from "vitest";
import { need, needShell, python, root, which } from "../support/machine.js";
import { sdist, wheel } from "../support/packages.js";
import { inPowerShell } from "../support/powershell.js";
import { sandbox, until } from "../support/sandbox.js";

const files = {
  "pyproject.toml":
    '[project]\nname="p"\nversion="1"\ndependencies=["widget"]\noptional-dependencies={pretty=[]}\n[dependency-groups]\nlinting=[]',
  "unique file.py": "",
};
const packages = [wheel("widget", "1", { scripts: ["widget-cli"] }), wheel("gadget", "1", { scripts: ["gadget"] })];

/** `file` is how the shell spells a name with a space. */
const completions = (file) => ({
  "py unin": "py uninstall",
  "py tool rei": "py tool reinstall",
  "py ready --all-e": "py ready --all-extras",
  "py ready --extra p": "py ready --extra pretty",
  "py run --group=l": "py run --group=linting",
  "py run wid": "py run widget-cli",
  "py tool upgrade g": "py tool upgrade gadget",
  [`py -${python.minor.slice(0, 2)}`]: `py -${python.minor}`,
  "py run -q uniq": `py run -q ${file}`,
});

function terminal(box, command, width = 100) {
  const env = { ...box.env, PATH: `${box.env.PATH}:/usr/bin:/bin`, TERM: "xterm", PS1: "$ " };
  const tmux = (...args) =>
    execFileSync(which("tmux"), ["-S", `${box.base}/tmux`, ...args], { env, cwd: box.cwd, encoding: "utf8" });
  tmux("new-session", "-d", "-x", `${width}`, "-y", "30", ...command);
  onTestFinished(() => void tmux("kill-server"));
  const screen = () => tmux("capture-pane", "-p");
  return {
    screen,
    press: (...keys) => tmux("send-keys", ...keys),
    type: (text) => tmux("send-keys", "-l", text),
    shows: (text) => expect.poll(screen, { timeout: 30_000 }).toMatch(text),
  };
}

test.for([
  ["bash", ["--norc"], 'eval "$(py completions bash)"'],
  ["zsh", ["-f"], 'autoload compinit; compinit -u -D; eval "$(py completions zsh)"'],
  ["fish", ["--no-config"], "set fish_autosuggestion_enabled 0; py completions fish | source"],
  ["nu", ["--no-config-file", "--no-history"], "source py.nu"],
])("%s completes", async ([shell, options, setup], context) => {
  const program = shell === "nu" ? needShell(context, shell) : which(shell);
  need(context, program && which("tmux"), `${shell} and tmux`);
  const box = await sandbox({ packages, files });
  for (const words of ["ready", "tool install gadget"]) await box.ok(words);
  const asked = box.index.requests.length;
  box.write({ "py.nu": await box.ok("completions nu") });
  const { type, press, shows } = terminal(box, [program, ...options]);
  await shows(/\S/);
  type(`${setup}; printf 'is-%s' set`);
  press("Enter");
  await shows("is-set");
  for (const [typed, completed] of Object.entries(
    completions(shell === "nu" ? "`unique file.py`" : "unique\\ file.py"),
  )) {
    type(`${typed}\t`);
    await shows(completed);
    press("C-u");
  }
  expect(box.index.requests.length).toBe(asked);
});

test("PowerShell completes", async (context) => {
  const box = await sandbox({ packages, files });
  for (const words of ["ready", "tool install gadget"]) await box.ok(words);
  const complete = (line) =>
    `$r = TabExpansion2 '${line}' ${line.length}; ($r.CompletionMatches | % { '${line}'.Substring(0, $r.ReplacementIndex) + $_.CompletionText }) -join '|'`;
  const setup = "py completions powershell | Out-String | Invoke-Expression";
  const expected = completions("'./unique file.py'");
  const shown = await inPowerShell(context, box, [setup, ...Object.keys(expected).map(complete)]);
  expect(shown).toEqual(Object.values(expected).map((each) => expect.stringContaining(each)));
});

test("on a terminal py asks before it builds, and its bar fits a narrow window", async (context) => {
  need(context, which("tmux"), "tmux");
  const box = await sandbox({
    packages: [...packages, sdist("source", "1")],
    index: { latency: 300 },
    files: { "requirements.txt": "widget\nsource" },
  });
  const { type, press, shows, screen } = terminal(box, [which("bash"), "--norc"], 30);
  const asks = () => until(() => screen().replaceAll("\n", "").trimEnd().endsWith("[y/N]"));
  type("py ready\n");
  await asks();
  press("C-c");
  type("clear; py ready; echo is-$?\n");
  await shows(/Resolving/);
  await asks();
  type("y\n");
  await shows("is-0");
  expect([screen(), box.installed()]).toEqual([
    expect.not.stringMatching(/Resolving|Fetching/),
    ["source-1", "widget-1"],
  ]);
});

test("every command has help with an example, and is in the man page", async (context) => {
  need(context, which("man"), "man");
  const box = await sandbox();
  const { stdout: page, stderr } = await box.run(which("man"), ["--warnings", "-l", `${root}/dist/py.1`], {
    env: { PATH: process.env.PATH, MANWIDTH: "200" },
  });
  expect(stderr).toBe("");
  const { DEFINITIONS } = await import("../../src/cli/definitions");
  for (const { name, examples } of DEFINITIONS) {
    expect(await box.ok(`${name} --help`)).toMatch(/Examples?:\n {2}.*py /);
    expect(page).toContain(examples[0]);
  }
  for (const shell of ["powershell", "nushell"]) expect(await box.ok(`completions ${shell}`)).toContain("__complete");
});
