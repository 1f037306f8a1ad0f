import { PyError } from "../base/error";

/** Nothing in the place of an error that a user could act on. A fault of `py` itself is still thrown. */
export function undefinedOnError<T>(result: Promise<T>): Promise<T | undefined> {
  return result.catch((error) => (error instanceof PyError ? undefined : Promise.reject(error)));
}
