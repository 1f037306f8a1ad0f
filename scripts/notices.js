// The licences of the libraries that are compiled into py, as one text.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { root } from "./common.js";

export const NOTICES = "THIRD-PARTY-NOTICES.txt";

/** Those of the runtime that scriptc links into the native front. They are the same for every platform. */
const RUNTIME_LICENSES = join(root, "toolchain/node_modules/@scriptc/runtime-linux-x64-musl/artifacts/licenses");

export const notice = (title, file) => `\n${"=".repeat(80)}\n${title}\n\n${readFileSync(file, "utf8").trim()}\n`;

function packageNotice(folder) {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const file = readdirSync(folder).find((each) => /^(licen[cs]e|copying)/i.test(each));
  if (!file) throw new Error(`${name} is bundled, but has no licence file to go into ${NOTICES}`);
  return notice(`${name} ${version} (${license})`, join(folder, file));
}

function runtimeNotices() {
  const files = existsSync(RUNTIME_LICENSES) ? readdirSync(RUNTIME_LICENSES) : [];
  return files.map((file) => notice(`${basename(file, ".txt")} (in the native front)`, join(RUNTIME_LICENSES, file)));
}

/** `bundled` are the source files that the bundler has put into its outputs, relative to the repository. */
export function noticesFor(bundled) {
  const folders = new Set(bundled.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []));
  const notices = new Set([...folders].map((folder) => packageNotice(join(root, folder))).sort());
  return ["py contains the following software.\n", ...notices, ...runtimeNotices()].join("");
}
