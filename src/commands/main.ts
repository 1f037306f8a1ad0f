// The engine's entry. Each command's code is loaded only when it is used.
import { join } from "node:path";
import { PyError, usageError } from "../base/error";
import { mayBeReplayed } from "../front/cached-output";
import { probeSync } from "../interpreters/probe";
import { cacheRoot, FORMAT } from "../locate/places";
import type { Conflict } from "../resolver/explain";
import { cacheTroubleAt, leaveCache } from "../system/cache";
import type { Context } from "../system/context";
import { DAY, errorCode, writeAtomically } from "../system/files";
import { ChangedMeanwhile, Inputs } from "../system/inputs";
import { NATIVE_FRONT } from "../system/native-front";
import { attempt, nodeHost } from "../system/node-host";
import { startInBackground } from "../system/processes";
import { print, Reporter } from "../system/reporter";
import { withTemporaryCache } from "../system/temporary-cache";
import { withCommitDate } from "./as-of";
import type { Run } from "./command";
import { type Flags, findDefinition, parseArguments } from "./parse";

const COMMANDS: Record<string, () => Promise<Run>> = {
  run: async () => (await import("./tasks")).listTasks,
  init: async () => (await import("./init")).init,
  add: async () => (await import("./edit")).add,
  remove: async () => (await import("./edit")).remove,
  upgrade: async () => (await import("./upgrade")).upgrade,
  ready: async () => (await import("./ready")).ready,
  venv: async () => (await import("./venv")).venv,
  lock: async () => (await import("./lock")).lock,
  tree: async () => (await import("./tree")).tree,
  export: async () => (await import("./export")).exportLock,
  build: async () => (await import("./build")).build,
  bump: async () => (await import("./bump")).bump,
  publish: async () => (await import("./publish")).publish,
  bundle: async () => (await import("./bundle")).bundle,
  "tool install": async () => (await import("./tool")).install,
  "tool inject": async () => (await import("./tool")).inject,
  "tool uninject": async () => (await import("./tool")).uninject,
  "tool list": async () => (await import("./tool-list")).list,
  "tool upgrade": async () => (await import("./tool")).upgrade,
  "tool reinstall": async () => (await import("./tool")).reinstall,
  "tool uninstall": async () => (await import("./tool")).uninstall,
  "tool dir": async () => (await import("./tool")).dir,
  install: async () => (await import("./install")).install,
  uninstall: async () => (await import("./uninstall")).uninstall,
  pin: async () => (await import("./pin")).pin,
  list: async () => (await import("./list")).list,
  inspect: async () => (await import("./inspect")).inspect,
  "cache dir": async () => (await import("./cache")).dir,
  "cache info": async () => (await import("./cache")).info,
  "cache prune": async () => (await import("./cache")).pruneNow,
  "cache clean": async () => (await import("./cache")).clean,
  completions: async () => (await import("./completions")).completions,
  help: async () => (await import("./help")).help,
};

async function dispatch(context: Context, words: string[], isNative: boolean): Promise<unknown> {
  const [first, second = "", front = ""] = words;
  // What the front asks of the engine, and the engine of itself.
  if (first === "__plan")
    return (await import("./plan")).plan({ ...context, host: { ...context.host, self: front } }, JSON.parse(second));
  if (first === "__trust") return (await import("../interpreters/consent")).confirmTracked(context, second);
  if (first === "__probe") return print(JSON.stringify(probeSync(context.host, second) ?? {}));
  if (first === "__complete") return (await import("./complete")).complete(context, words.slice(1));
  if (first === "__manual") return print((await import("./help")).manPage());

  const { definition, rest } = findDefinition(words);
  const isHelp = (word: string | undefined) => word === "-h" || word === "--help";
  // The arguments of `why` are a launch's, and may end in a script's own --help.
  if (first === "why" && !isHelp(rest[0])) return (await import("./why")).why(context, rest, isNative);
  if (first === "version" && !rest.some(isHelp))
    throw usageError(
      "py version shows the version of py itself, and takes no arguments",
      "to change the project's: py bump major, minor, patch or VERSION",
    );
  const load = COMMANDS[definition.name];
  if (!load || rest.some(isHelp)) {
    print((await import("../cli/help")).helpOf(definition));
    return rest.some(isHelp) ? 0 : 64;
  }
  const { args, flags } = parseArguments(definition, rest);
  context.ui.verbosity = +flags.isOn("verbose") - +flags.isOn("quiet");
  const command = await load();
  const run = async (each: Context, args: string[], given: Flags) =>
    command(each, args, await withCommitDate(each, given));
  // The environment that `py ready --script` prepares is in the cache, and has to outlast the command.
  if (flags.isOff("cache") && !(first === "ready" && flags.isOn("script")))
    return withTemporaryCache(() => run(context, args, flags));
  if (!mayBeReplayed(words)) return run(context, args, flags);
  return (await import("./nothing-to-do")).rememberingIfIdle(context, words, (watched) => run(watched, args, flags));
}

const MOST_STARTS = 5;

/** A command whose files changed while it worked starts again from them, unless it has read a pipe or the like. */
async function dispatchAfresh(context: Context, words: string[], isNative: boolean): Promise<unknown> {
  for (let starts = 1; ; starts++) {
    try {
      return await dispatch(context, words, isNative);
    } catch (error) {
      const isRepeatable = error instanceof ChangedMeanwhile && error.isRepeatable && !context.inputs.hasReadStream;
      if (!isRepeatable || starts === MOST_STARTS) throw error;
      context.ui.note(`${error.message}, so py starts again`);
      context.inputs = new Inputs(context.host);
    }
  }
}

const HINTS: Record<string, string> = {
  ENOSPC: "the disk is full: make room, perhaps with `py cache clean`",
  EDQUOT: "the disk quota is used up: make room, perhaps with `py cache clean`",
  EROFS: "that file system is read-only",
  EACCES: "check who owns that path, and its permissions",
  EPERM: "check the path's permissions, and that no program has it open",
  EBUSY: "close the program that has it open",
  EMFILE: "raise the limit on open files: ulimit -n",
};

/** The resolver does not know which names are those of modules. Its code is loaded only where it has failed. */
async function withBetterHint(error: unknown): Promise<never> {
  if (error instanceof PyError && "rejections" in error)
    error.hint = (await import("../selection/imports/misnamed")).misnamedHint(error as Conflict);
  throw error;
}

function asPyError({ host }: Context, error: unknown): PyError {
  if (error instanceof PyError) return error;
  const trouble = cacheTroubleAt((error as NodeJS.ErrnoException | undefined)?.path);
  if (trouble) return trouble;
  const { message, stack } = error instanceof Error ? error : new Error(String(error));
  if (/^E[A-Z]+$/.test(errorCode(error))) return new PyError(message.replace(/^\w+: /, ""), HINTS[errorCode(error)]);
  const isDebugging = host.variable("PYLAUNCH_DEBUG") !== "";
  return new PyError(
    `unexpected failure: ${isDebugging ? stack : message}`,
    isDebugging ? "" : "this is a fault in py; PYLAUNCH_DEBUG=1 shows where",
  );
}

/** The cache grows only when the engine runs, so that is when a prune is started: at most once a day, after we end. */
function pruneIfDue({ host }: Context): void {
  const stamp = join(cacheRoot(host), FORMAT, "last-prune");
  const { kind, modified } = host.stat(stamp);
  if (kind !== "absent" && Date.now() - modified < DAY) return;
  writeAtomically(stamp, "");
  if (kind !== "absent")
    startInBackground(process.execPath, [__filename, "cache", "prune", "--quiet"], {
      PYLAUNCH_CACHE_DIR: cacheRoot(host),
    });
}

function start(): void {
  const { PYLAUNCH_EXTRA_CA_CERTS: certificates } = process.env;
  delete process.env.PYLAUNCH_EXTRA_CA_CERTS;
  if (certificates) process.env.NODE_EXTRA_CA_CERTS = certificates;
  const host = nodeHost({ self: NATIVE_FRONT ?? process.argv[1] ?? "", probe: probeSync });
  const context: Context = { host, ui: new Reporter(host), inputs: new Inputs(host), uncompiled: new Set() };
  const finish = (status: unknown) => {
    context.ui.clearBar();
    if (leaveCache()) attempt(() => pruneIfDue(context), undefined);
    process.exit(typeof status === "number" ? status : 0);
  };
  const fail = (error: unknown) => {
    const failure = asPyError(context, error);
    context.ui.error(failure);
    finish(failure.exitCode);
  };
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.on(signal, () => {
      context.ui.clearBar();
      process.emit("exit", 1);
      leaveCache();
      // A shell stops a loop only if its command died of the signal.
      process.removeAllListeners(signal).kill(process.pid, signal);
    });
  }
  const parent = process.ppid;
  // A plan is of no use once the front that waits for it has been killed.
  if (process.argv[2] === "__plan") setInterval(() => process.ppid !== parent && finish(1), 200).unref();
  process.on("uncaughtException", fail);
  dispatchAfresh(context, process.argv.slice(2), !!NATIVE_FRONT).catch(withBetterHint).then(finish, fail);
}

start();
