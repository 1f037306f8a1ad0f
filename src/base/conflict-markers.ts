// The markers that git, and tools like it, leave in a file that they could not merge.

const START = /^<{7,}(?: .*)?$/m;

export function hasConflictMarkers(text: string): boolean {
  return START.test(text);
}

/** An error's text for the first conflict; "" if there is none. `firstLine` is where the text starts in its file. */
export function describeConflict(text: string, file: string, firstLine = 1): string {
  const at = text.search(START);
  if (at < 0) return "";
  return `${file}:${text.slice(0, at).split("\n").length + firstLine - 1}: this file has unresolved merge conflicts`;
}

export interface Side {
  /** The branch or commit, as the markers name it. */
  label: string;
  text: string;
}

/** The file with our side of every conflict, and with theirs. What both came from, as diff3 shows it, is in neither. */
export function sidesOf(text: string): Side[] {
  const [ours, theirs] = [
    { label: "", text: "" },
    { label: "", text: "" },
  ];
  let within = [ours, theirs];
  // The common ancestor's part may hold conflicts of its own, with longer markers.
  let width = 0;
  for (const line of text.split(/\r?\n/)) {
    const [, marker = "", label = ""] = /^(<{7,}|\|{7,}|={7,}|>{7,})(?: (.*))?$/.exec(line) ?? [];
    if (width === 0 && marker.startsWith("<")) {
      ours.label ||= label || "ours";
      [within, width] = [[ours], marker.length];
    } else if (width === 0 || marker.length !== width) {
      for (const side of within) side.text += `${line}\n`;
    } else if (marker.startsWith(">")) {
      theirs.label ||= label;
      [within, width] = [[ours, theirs], 0];
    } else within = marker.startsWith("=") ? [theirs] : [];
  }
  return [ours, { ...theirs, label: theirs.label || "theirs" }];
}
