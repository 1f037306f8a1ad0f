// Reads `pylock.toml`, with what PDM and Pipenv add to it.
import { BASE_GROUP, type Pylock, parsePylock } from "../../standards/pylock";
import { Table } from "../../standards/toml";
import { CREATOR } from "../record";
import { hashedBasis, type Reader } from "./common";

export const readStandardLock: Reader = (text, file) => standardLockOf(Table.parse(text, file));

export function standardLockOf(table: Table): Pylock {
  const lock = parsePylock(table);
  const { createdBy, tool, extras, groups, defaultGroups } = lock;
  if (createdBy === CREATOR) return { ...lock, traits: { ...lock.traits, command: "py lock" } };
  return {
    ...lock,
    traits: { ...lock.traits, marksBase: defaultGroups.includes(BASE_GROUP) },
    basis:
      hashedBasis(tool.table("pdm").table("hashes").string("sha256"), [...extras, ...groups]) ??
      hashedBasis(tool.table("pipenv").string("pipfile_hash")),
  };
}
