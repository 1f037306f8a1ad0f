// `py run` where the cache cannot be written, as in a container. Nothing can be installed there.
import { PyError } from "../base/error";
import { enterCache } from "../system/cache";
import type { Context } from "../system/context";
import type { EnvironmentSpec } from "./environment-spec";
import type { EnvironmentOptions } from "./options";
import { type Readied, readyVenv } from "./ready";

/** How a venv is made to be shipped. Such a one is complete too, although a developer's would differ. */
const SHIPPED: Partial<EnvironmentOptions>[] = [{ dev: false }, { editable: false }, { dev: false, editable: false }];

export async function readyToRun(
  context: Context,
  spec: EnvironmentSpec,
  options: EnvironmentOptions,
): Promise<Readied> {
  const trouble: unknown = await enterCache(context).catch((error) => error);
  if (!(trouble instanceof PyError)) return readyVenv(context, spec, options, false);
  const failures: unknown[] = [];
  for (const form of [{}, ...(spec.isProject ? SHIPPED : [])]) {
    try {
      const readied = await readyVenv(context, spec, { ...options, ...form }, false);
      if (options.dev && "dev" in form)
        context.ui.warn(
          "the venv is used without the dev group, since the cache cannot be written; --no-sync skips this check",
        );
      return readied;
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures[0] !== trouble) throw failures[0];
  throw new PyError(
    `the venv is not complete, and ${trouble.message}`,
    `${trouble.hint}; --no-sync uses the venv as it is`,
  );
}
