/** The exit status for wrong usage and for "no matching Python" (EX_USAGE). */
export const EXIT_USAGE = 64;

/** A failure that the user can act on: what failed, and what to try. It is shown without a stack trace. */
export class PyError extends Error {
  hint: string;
  exitCode: number;

  constructor(message: string, hint = "", exitCode = 1) {
    super(message);
    this.hint = hint;
    this.exitCode = exitCode;
  }
}

export function usageError(message: string, hint = ""): PyError {
  return new PyError(message, hint, EXIT_USAGE);
}

/**
 * Masks the `user:password@` of every URL in the text, and tokens and signatures in its query. A lone user name may be
 * a token, so it goes too, except for ssh.
 */
export function hideCredentials(text: string): string {
  if (!text.includes("@") && !text.includes("?") && !text.includes("&")) return text;
  // The first pattern is for a password with a slash that should have been escaped.
  return text
    .replace(/(https?:\/\/)[^/\s:@[]+:(?!\d+\/)[^\s@]*\/[^\s@]*@/g, "$1****@")
    .replace(/(?<!ssh):\/\/(?!git@)[^/\s]+@/g, "://****@")
    .replace(/ssh:\/\/([^/\s:]*):[^/\s]*@/g, "ssh://$1:****@")
    .replace(/([?&][\w-]*(?:token|secret|password|signature|sig|key)=)[^&#\s]*[^&#\s:,)]/gi, "$1****");
}

export function renderError(error: PyError, colour: boolean): string {
  const label = colour ? "\x1b[1;31merror:\x1b[0m" : "error:";
  const hintLabel = colour ? "\x1b[36mhint:\x1b[0m" : "hint:";
  const hint = error.hint === "" ? "" : `${hintLabel} ${error.hint}\n`;
  return hideCredentials(`${label} ${error.message}\n${hint}`);
}
