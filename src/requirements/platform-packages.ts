// Packages that exist for one system only. Imports and conda's exports name them with no marker.
import type { Name } from "../standards/name";

const PLATFORMS: [names: RegExp, platform: string][] = [
  [
    /^(pywin32|pywinauto|pywinpty|wmi|comtypes|winkerberos|pyreadline3?|pydivert|win-?inet-pton|win32-setctime)$/,
    "win32",
  ],
  [/^(appnope|appscript|pyobjc.*)$/, "darwin"],
];

/** The only `sys_platform` that a distribution is for. */
export function platformOf(name: Name): string | undefined {
  return PLATFORMS.find(([names]) => names.test(name))?.[1];
}
