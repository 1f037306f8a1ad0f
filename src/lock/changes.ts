import { isSameIndex } from "../standards/direct-url";
import type { LockedPackage, Pylock } from "../standards/pylock";

export function describePin({ name, version, index, vcs, directory }: LockedPackage, showsIndex: boolean): string {
  if (vcs) return `${name} @ ${vcs.url}@${vcs.commit}`;
  if (directory) return `${name} @ ${directory.path ?? directory.url}`;
  return `${name}${version ? `==${version}` : ""}${showsIndex ? ` (from ${index})` : ""}`;
}

/** One line for each version, commit or place that has come or gone. */
export function describeLockChanges(before: Pylock | undefined, after: Pylock): string[] {
  const indexOf = (lock: Pylock | undefined, name: string) =>
    lock?.packages.find((entry) => entry.name === name)?.index;
  const describe = (entry: LockedPackage) => {
    const [was, is] = [indexOf(before, entry.name), indexOf(after, entry.name)];
    return describePin(entry, !!was && !!is && !isSameIndex(was, is));
  };
  // Other tools list the project itself.
  const isListed = ({ directory, isVirtual }: LockedPackage) => !isVirtual && directory?.path !== ".";
  const pins = (lock: Pylock | undefined) =>
    new Map(lock?.packages.filter(isListed).map((entry) => [describe(entry), entry.name]));
  const [old, now] = [pins(before), pins(after)];
  const only = (sign: string, of: Map<string, string>, other: Map<string, string>) =>
    [...of].filter(([pin]) => !other.has(pin)).map(([pin, name]) => ({ name, line: ` ${sign} ${pin}` }));
  return [...only("-", old, now), ...only("+", now, old)]
    .sort((a, b) => (a.name < b.name ? -1 : +(a.name > b.name)))
    .map(({ line }) => line);
}
