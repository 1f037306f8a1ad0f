/** A bigint only where a number would lose digits; `<` and `>` work across the two. */
type Count = number | bigint;

/** A PEP 440 version. */
export interface Version {
  /** The normal form. */
  readonly text: string;
  readonly epoch: Count;
  readonly release: readonly Count[];
  readonly pre?: readonly [stage: string, number: Count] | undefined;
  readonly post?: Count | undefined;
  readonly dev?: Count | undefined;
  readonly local?: readonly (Count | string)[] | undefined;
}

const PLAIN = /^(?:0|[1-9]\d{0,8})(?:\.(?:0|[1-9]\d{0,8}))*$/;
const FULL = new RegExp(
  "^v?(?:(\\d+)!)?(\\d+(?:\\.\\d+)*)" +
    "(?:[-_.]?(alpha|beta|preview|pre|rc|a|b|c)[-_.]?(\\d+)?)?" +
    "(?:-(\\d+)|[-_.]?(post|rev|r)[-_.]?(\\d+)?)?" +
    "(?:[-_.]?(dev)[-_.]?(\\d+)?)?" +
    "(?:\\+([a-z0-9]+(?:[-_.][a-z0-9]+)*))?$",
);
const MAX_LENGTH = 1000;

function count(digits = "0"): Count {
  return Number.isSafeInteger(Number(digits)) ? Number(digits) : BigInt(digits);
}

/** version := ["v"] [N "!"] N ("." N)* [pre] [post] [dev] ["+" local]; nothing if the text is not one. */
export function parseVersion(text: string): Version | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  if (PLAIN.test(text)) return { text, epoch: 0, release: text.split(".").map(Number) };
  const match = FULL.exec(text.trim().toLowerCase());
  if (!match) return undefined;
  const [, epoch, release = "", stage, pre, shortPost, postWord, post, devWord, dev, local] = match;
  return makeVersion({
    epoch: count(epoch),
    release: release.split(".").map(count),
    pre: stage ? [/^[ab]/.test(stage) ? stage.charAt(0) : "rc", count(pre)] : undefined,
    post: shortPost || postWord ? count(shortPost ?? post) : undefined,
    dev: devWord ? count(dev) : undefined,
    local: local?.split(/[-_.]/).map((part) => (/^\d+$/.test(part) ? count(part) : part)),
  });
}

function makeVersion(parts: Omit<Version, "text">): Version {
  const { epoch, release, pre, post, dev, local } = parts;
  const text = [
    epoch ? `${epoch}!` : "",
    release.join("."),
    pre?.join("") ?? "",
    post === undefined ? "" : `.post${post}`,
    dev === undefined ? "" : `.dev${dev}`,
    local ? `+${local.join(".")}` : "",
  ].join("");
  return { ...parts, text };
}

export function isPreRelease(version: Version): boolean {
  return version.pre !== undefined || version.dev !== undefined;
}

function order<T extends Count | string>(a: T, b: T): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** Compares the epoch and the first `length` release numbers. */
export function compareRelease(a: Version, b: Version, length = Math.max(a.release.length, b.release.length)): number {
  let result = order(a.epoch, b.epoch);
  for (let at = 0; result === 0 && at < length; at++) result = order(a.release[at] ?? 0, b.release[at] ?? 0);
  return result;
}

/** 1.0.dev1 < 1.0a1 < 1.0rc1 < 1.0, which is also the order of "" < "a" < "rc" < "z". */
function stage(version: Version): string {
  return version.pre?.[0] ?? (version.post === undefined && version.dev !== undefined ? "" : "z");
}

/** Compares all but the local part. */
export function comparePublic(a: Version, b: Version): number {
  return (
    compareRelease(a, b) ||
    order(stage(a), stage(b)) ||
    order(a.pre?.[1] ?? 0, b.pre?.[1] ?? 0) ||
    order(a.post ?? -1, b.post ?? -1) ||
    order(a.dev ?? Number.POSITIVE_INFINITY, b.dev ?? Number.POSITIVE_INFINITY)
  );
}

export function compareVersions(a: Version, b: Version): number {
  // Sorting a package's releases mostly ends here.
  for (let at = 0; a.epoch === b.epoch && at < a.release.length && at < b.release.length; at++) {
    const left = a.release[at] as Count;
    const right = b.release[at] as Count;
    if (left !== right) return left < right ? -1 : 1;
  }
  const result = comparePublic(a, b);
  if (result !== 0) return result;
  const [left, right] = [a.local ?? [], b.local ?? []];
  for (const [at, part] of left.entries()) {
    const other = right[at];
    if (other === undefined) break;
    // A number is greater than any word.
    const found = order(+(typeof part !== "string"), +(typeof other !== "string")) || order(part, other);
    if (found !== 0) return found;
  }
  return order(left.length, right.length);
}

/** Whether two texts name one version, as 1.0 and 1.0.0 do. */
export function isSameVersion(a: string, b: string): boolean {
  if (a === b) return true;
  const [left, right] = [parseVersion(a), parseVersion(b)];
  return !!left && !!right && compareVersions(left, right) === 0;
}
