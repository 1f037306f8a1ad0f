/** The script among Python's own arguments, or "" if they name none (`-c`, `-m`, `-`, or nothing). */
export function scriptArgument(args: string[]): string {
  for (let at = 0; at < args.length; at++) {
    const word = args.at(at) ?? "";
    if (word === "--") return args.at(at + 1) ?? "";
    if (word === "-") return "";
    if (!word.startsWith("-")) return word;
    if (word === "--check-hash-based-pycs") at++;
    if (word.startsWith("--")) continue;
    // Short options cluster (`-uW ignore`), and one that takes a value ends the cluster. -Q is Python 2's.
    for (let letter = 1; letter < word.length; letter++) {
      if ("cm".includes(word.charAt(letter))) return "";
      if (!"WXQ".includes(word.charAt(letter))) continue;
      if (letter === word.length - 1) at++;
      break;
    }
  }
  return "";
}
