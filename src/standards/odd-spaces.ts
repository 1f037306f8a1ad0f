const NAMES: Record<string, string> = {
  "\u00a0": "a no-break space",
  "\u202f": "a narrow no-break space",
  "\u200b": "a zero-width space",
  "\ufeff": "a byte-order mark",
};

/** Names the first blank that is no plain space, as text copied from a web page has them; "" if there is none. */
export function oddSpaceIn(text: string): string {
  const [found] = /[\u00a0\u2000-\u200d\u202f\u205f\u2060\u3000\ufeff]/.exec(text) ?? [];
  if (!found) return "";
  const code = found.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
  return `${NAMES[found] ?? "an unusual space"} (U+${code})`;
}
