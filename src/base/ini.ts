export interface IniEntry {
  section: string;
  key: string;
  value: string;
  /** Counted from 1. */
  line: number;
}

export interface IniFile {
  entries: IniEntry[];
  /** The numbers of the lines that are neither a section's header nor part of an entry. */
  strayLines: number[];
}

/**
 * Reads the INI dialect of Python's configparser, which pip's settings, `entry_points.txt` and `py.ini` share:
 * a key ends at the first of `delimiters`, and a line indented more than its key continues the value.
 */
export function parseIniFile(text: string, delimiters: string): IniFile {
  const entries: IniEntry[] = [];
  const strayLines: number[] = [];
  let section = "";
  let keyIndent = -1;
  let number = 0;
  for (const raw of text.split("\n")) {
    number++;
    const line = raw.trim();
    if (line === "" || line.startsWith("#") || line.startsWith(";")) continue;
    const indent = raw.length - raw.trimStart().length;
    const last = entries.at(-1);
    if (last !== undefined && keyIndent >= 0 && indent > keyIndent) {
      last.value += last.value === "" ? line : `\n${line}`;
    } else if (line.startsWith("[") && line.includes("]")) {
      section = line.slice(1, line.indexOf("]")).trim();
      keyIndent = -1;
    } else {
      let at = 0;
      while (at < line.length && !delimiters.includes(line.charAt(at))) at++;
      if (at === line.length) {
        strayLines.push(number);
        continue;
      }
      entries.push({ section, key: line.slice(0, at).trim(), value: line.slice(at + 1).trim(), line: number });
      keyIndent = indent;
    }
  }
  return { entries, strayLines };
}

/** The entries alone, for formats whose readers pass over stray lines. */
export function parseIni(text: string, delimiters = "=:"): IniEntry[] {
  return parseIniFile(text, delimiters).entries;
}
