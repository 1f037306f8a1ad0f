// The three forms of a bundle, from pins to contents.
import { join } from "node:path";
import { localFolder, type Pin } from "../distributions/origin";
import type { PythonDownload } from "../interpreters/catalog";
import type { ResolveContext } from "../resolution/resolve-context";
import type { SyncContext } from "../sync/sync-context";
import { applicationContents } from "./application";
import { bytecodeFor } from "./bytecode";
import type { Contents } from "./contents";
import { fetchFor } from "./fetching";
import { IMPORTABLE, installAll } from "./installing";
import type { OwnCode } from "./own-code";
import { unpackRuntime } from "./runtime";
import type { Target } from "./target";

/** What goes into a bundle. The session resolves for the target, and builds on this machine. */
export interface Ingredients {
  session: ResolveContext & SyncContext;
  target: Target;
  pins: Pin[];
  code: OwnCode;
  /** Whether a local folder holds the project, or a member of its workspace. */
  isOwn(folder: string): boolean;
}

async function withBytecode({ context, interpreter }: SyncContext, contents: Contents, python: string) {
  const tag = interpreter.bytecode.replace(/-\w*$/, "");
  return new Map([...contents, ...(await bytecodeFor(context, contents, python, tag))]);
}

export async function withPython(ingredients: Ingredients, download: PythonDownload): Promise<Contents> {
  const { session, target, pins, code, isOwn } = ingredients;
  const { context, distributions, interpreter } = session;
  const wheels = await fetchFor(session, target, pins);
  const runtime = await unpackRuntime(context, distributions.fetching.client, download, target);
  const ownPins = pins.filter(({ origin }) => {
    const folder = origin && localFolder(context.host, origin);
    return folder && isOwn(folder);
  });
  const own = wheels.filter(({ name }) => ownPins.some((pin) => pin.name === name));
  const contents = applicationContents({ target, runtime, wheels, own, code });
  // With the bundle's own Python, the bytes do not depend on which patch release this machine has.
  const python = target.isNative ? join(runtime.folder, runtime.executable) : interpreter.executable;
  return withBytecode(session, contents, python);
}

export async function importable({ session, target, pins, code }: Ingredients): Promise<Contents> {
  const contents = new Map([...installAll(IMPORTABLE, await fetchFor(session, target, pins)), ...code.contents]);
  return session.settings.compileBytecode ? withBytecode(session, contents, session.interpreter.executable) : contents;
}
