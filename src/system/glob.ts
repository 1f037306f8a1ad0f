import type Picomatch from "picomatch";

/** Only `*`, `**`, `?` and `[…]` are special. As in uv's `exclude`, a `*` also matches a slash. */
const OPTIONS = { bash: true, dot: true, posix: true, nobrace: true, noextglob: true, nonegate: true, windows: false };

/** The library is loaded here, since most commands meet no pattern. */
export function matchesGlob(pattern: string, text: string): boolean {
  if (!/[*?[]/.test(pattern)) return pattern === text;
  const picomatch = require("picomatch") as typeof Picomatch;
  // It would give these the meaning that they have in a regular expression.
  return picomatch.isMatch(text, pattern.replace(/[()|+"\\]/g, "\\$&"), OPTIONS);
}
