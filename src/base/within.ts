import { PyError } from "./error";

/** Runs `action`, and puts `place` (a file and line, or a package) before the message of an error from it. */
export function within<T>(place: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw error instanceof PyError ? new PyError(`${place}: ${error.message}`, error.hint, error.exitCode) : error;
  }
}
