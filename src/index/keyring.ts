// Logins from Python's `keyring`, which is how the package indexes of Google, Azure and AWS hand out their tokens.
import { findCommand, folderList, isFile } from "../locate/host";
import { venvPython } from "../locate/venv";
import type { Context } from "../system/context";
import { attempt } from "../system/node-host";
import { runProgram } from "../system/processes";
import { invalidSetting, type PipSettings } from "./pip-settings";

export interface Login {
  login: string;
  password: string;
}

const PROVIDERS = ["auto", "disabled", "import", "subprocess"];
/** A keyring may wait for its user to unlock it, or to sign in through a browser. */
const TIME_LIMIT_MS = 300_000;

/** Answers as `keyring --mode=creds --output=json get` does. The working folder is taken off the path first. */
const LOOKUP_BY_IMPORT = `import sys
sys.path[:] = filter(None, sys.path)
import json, keyring
service, user = (sys.argv[1:] + [None])[:2]
found = keyring.get_credential(service, user) if hasattr(keyring, "get_credential") else None
password = found.password if found else user and keyring.get_password(service, user)
print(json.dumps({"username": found.username if found else user, "password": password}))`;

/** The login that is filed under the first of `services` that has one, as pip's `keyring-provider` allows. */
export async function loginFromKeyring(
  context: Context,
  pip: PipSettings,
  services: string[],
  user: string | undefined,
): Promise<Login | undefined> {
  const lookUp = chooseProvider(context, pip);
  for (const service of services) {
    const found = await lookUp?.(user ? [service, user] : [service]);
    if (!found) continue;
    context.ui.detail(`The keyring has a login for ${service}`);
    return found;
  }
  return undefined;
}

/** Is given the service, and the user if one is known. */
type LookUp = (subject: string[]) => Promise<Login | undefined>;

function chooseProvider({ host, ui }: Context, pip: PipSettings): LookUp | undefined {
  const setting = pip.find("keyring-provider");
  if (setting && !PROVIDERS.includes(setting.value)) throw invalidSetting(setting, `one of ${PROVIDERS.join(", ")}`);
  const provider = setting?.value ?? "auto";
  if (provider === "disabled" || (provider === "auto" && pip.flag("no-input"))) return undefined;
  const onPath = (name: string) => findCommand(host, name, folderList(host, "PATH"));
  const command = onPath("keyring");
  const lookUps: LookUp[] = command ? [(subject) => lookUpByCommand(command, subject)] : [];
  if (provider === "import") {
    const own = pip.venv ? venvPython(host, pip.venv) : "";
    for (const python of [isFile(host, own) && own, onPath("python3") || onPath("python")])
      if (python) lookUps.push(async (subject) => parseLogin(await ask(python, ["-c", LOOKUP_BY_IMPORT, ...subject])));
  }
  if (lookUps.length === 0 && provider !== "auto")
    ui.warn(`pip's setting ${setting?.source} asks for a keyring, but there is no \`keyring\` command on PATH`);
  return async (subject) => {
    for (const lookUp of lookUps) {
      const found = await lookUp(subject);
      if (found) return found;
    }
    return undefined;
  };
}

async function lookUpByCommand(command: string, subject: string[]): Promise<Login | undefined> {
  const found = parseLogin(await ask(command, ["--mode=creds", "--output=json", "get", ...subject]));
  const [, user] = subject;
  if (found || !user) return found;
  // Before 25.2, keyring could only give the password of a known user.
  const password = (await ask(command, ["get", ...subject])).replace(/\r?\n$/, "");
  return password ? { login: user, password } : undefined;
}

async function ask(program: string, args: string[]): Promise<string> {
  const env = { ...process.env, PYTHONIOENCODING: "utf-8" };
  const { ok, stdout } = await runProgram(program, args, { env, timeout: TIME_LIMIT_MS });
  return ok ? stdout : "";
}

function parseLogin(json: string): Login | undefined {
  const { username, password } = attempt(() => JSON.parse(json), undefined) ?? {};
  return typeof username === "string" && typeof password === "string" ? { login: username, password } : undefined;
}
