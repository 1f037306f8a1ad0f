import { spawnSync } from "node:child_process";
import { PyError } from "../base/error";
import program from "./default_index.py?raw";

/** What the build's pip gave as its default; "" if the build found no pip. */
declare const RECORDED_INDEX: string;

let known = typeof RECORDED_INDEX === "string" ? RECORDED_INDEX : "";

/** The index that pip uses when nothing is configured. `python` is asked if the build recorded none. */
export function defaultIndex(python: string): string {
  if (known === "") {
    const { stdout } = spawnSync(python, ["-I", "-c", program], { encoding: "utf8", timeout: 20_000 });
    known = /^https:\S+/m.exec(stdout ?? "")?.[0] ?? "";
  }
  if (known !== "") return known;
  throw new PyError(
    "no package index is known: none is configured, and there is no pip to take the default from",
    "set PIP_INDEX_URL, or pass --index URL --no-pypi",
  );
}
