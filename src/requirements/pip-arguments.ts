// The arguments of a `pip install` that a project's own code would run, as the lines of a requirements file.

/** The options that say what is installed, or from where. A requirements file has them too. */
const KEPT = /^(-[rceif]|--(requirement|constraint|editable|(extra-)?index-url|find-links|trusted-host))$/;
const KEPT_SWITCHES = ["--pre", "--no-index"];
/** The other options whose value must not be taken for a package. */
const WITH_VALUE =
  /^(-[tCp]|--(target|prefix|root|src|python(-version)?|platform|abi|implementation|(no|only)-binary|upgrade-strategy|progress-bar|root-user-action|config-settings|(global|install)-option|use-(feature|deprecated)|(default-)?timeout|retries|proxy|cert|cache-dir|log|report|exists-action|group))$/;

/** A word is undefined where only running the code would tell it. That is left out, with the option that it belongs to. */
export function pipInstallLines(words: (string | undefined)[]): string[] {
  const lines: string[] = [];
  const waiting = [...words];
  while (waiting.length > 0) {
    const word = waiting.shift();
    if (!word) continue;
    if (!word.startsWith("-") || KEPT_SWITCHES.includes(word)) {
      lines.push(word);
      continue;
    }
    // Short switches may stand before a short option, as in `-qr FILE`.
    const [, option = "", joined] =
      /^(--[^=]*)(?:=(.*))?$/.exec(word) ?? /^(-.?)(.+)?$/.exec(word.replace(/^-[qvUI]+/, "-")) ?? [];
    if (!KEPT.test(option) && !WITH_VALUE.test(option)) continue;
    const value = joined ?? waiting.shift();
    const short = option.replace(/^-(-[rce])(equirement|onstraint|ditable)$/, "$1");
    if (value && KEPT.test(option)) lines.push(`${short} ${/\s/.test(value) ? `"${value}"` : value}`);
  }
  return lines;
}
