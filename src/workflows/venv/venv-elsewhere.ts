// `py ready` removes what is not asked for. A venv that is activated, or lies further up, may be another project's.
import { join } from "node:path";
import { PyError } from "../../base/error";
import { venvsIn } from "../../locate/venv";
import type { Changes } from "../../sync/sync";
import type { Context } from "../../system/context";
import { isInside, readJson, writeAtomically } from "../../system/files";
import { plural } from "../../system/reporter";

const NAMES_SHOWN = 8;

/** Before packages go from a venv that is not `folder`'s own: asks the first time, or warns if nobody is there. */
export function confirmRemovals({ host, ui }: Context, prefix: string, folder: string, { add, remove }: Changes): void {
  const names = remove.map(({ name }) => name).filter((name) => !add.some((pin) => pin.name === name));
  const [place, own] = [host.real(prefix), host.real(folder)];
  const isOwn = isInside(own, place) || venvsIn(host, folder, false).some((venv) => host.real(venv.prefix) === place);
  const file = join(prefix, ".pylaunch-users.json");
  const agreed = [readJson<string[]>(file) ?? []].flat();
  if (names.length === 0 || isOwn || agreed.includes(own)) return;

  const listed = [...names.slice(0, NAMES_SHOWN), ...(names.length > NAMES_SHOWN ? ["…"] : [])].join(", ");
  const what = `${plural(names.length, "package")} (${listed}) from ${prefix}, which lies outside ${folder}`;
  const answer = ui.confirm(`This would remove ${what}. Go on?`);
  if (answer === undefined) ui.warn(`removing ${what}`);
  else if (answer) writeAtomically(file, JSON.stringify([...agreed, own]));
  else throw new PyError(`${prefix} was left as it is`, "for a venv of this folder's own: py ready --venv .venv");
}
