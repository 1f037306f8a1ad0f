// Distributions that are for one system only. Neither an import nor conda's exports say so.
import type { Name } from "../standards/name";

const PLATFORMS: [name: RegExp, platform: string][] = [
  [/^(pywin32|pywinauto|pywinpty|wmi|comtypes|winkerberos|pyreadline3?|pydivert)$/, "win32"],
  [/^(win-?inet-pton|win32-setctime)$/, "win32"],
  [/^(appnope|appscript|pyobjc.*)$/, "darwin"],
];

/** The only `sys.platform` that a distribution is for. */
export function platformOf(name: Name): string | undefined {
  return PLATFORMS.find(([pattern]) => pattern.test(name))?.[1];
}
