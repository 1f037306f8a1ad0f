// `py run pytest` installs more than a plain `py run` where the tests need it. They may well run without that, so a
// failure to install it does not stop them.
import { PyError } from "../base/error";
import type { Situation } from "../front/situation";
import type { Context } from "../system/context";
import { unlessFaulty } from "./command-sources";
import type { EnvironmentOptions } from "./options";
import type { RunEnvironment } from "./run/overlay";
import { findTestNeeds } from "./test-imports";
import { selectionForTests } from "./test-selection";
import { readVenvRecord, updateVenvRecord } from "./venv-record";

interface Prepared {
  environment: RunEnvironment;
  options: EnvironmentOptions;
}

type Prepare<T> = (options: EnvironmentOptions) => Promise<T>;

/** What one addition installs can import a module that only another has. */
const MOST_ROUNDS = 3;

export async function prepareForTests<T extends Prepared>(
  context: Context,
  situation: Situation,
  options: EnvironmentOptions,
  prepare: Prepare<T>,
): Promise<T> {
  const larger = await unlessFaulty(selectionForTests(context, situation, options));
  if (larger) context.ui.note(`Including ${larger.label}, for the tests`);
  let prepared =
    (larger && (await orWarning(context, larger.label, prepare(larger.options)))) ?? (await prepare(options));
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const fuller = await withImported(context, situation, prepared, prepare);
    if (!fuller) break;
    prepared = fuller;
  }
  return prepared;
}

/** Nothing if the project has no more of what the tests import. What was added once is kept up to date from then on. */
async function withImported<T extends Prepared>(
  context: Context,
  situation: Situation,
  { environment, options }: T,
  prepare: Prepare<T>,
): Promise<T | undefined> {
  const { layout, under, cached } = environment;
  // Whoever passes --with is choosing the tests' packages by hand.
  if (under) return undefined;
  const earlier = readVenvRecord(layout.prefix).imports ?? [];
  const needs = await findTestNeeds(context, { situation, options, layout }, earlier);
  if (!needs) return undefined;
  for (const { label, modules } of needs.sources)
    if (modules.some((module) => !earlier.includes(module)))
      context.ui.note(`Adding ${label}, since the tests import ${modules.join(", ")}`);
  const fuller = await orWarning(
    context,
    needs.sources.map(({ label }) => label).join(" and "),
    prepare(needs.options),
  );
  const imports = [...new Set([...earlier, ...needs.sources.flatMap(({ modules }) => modules)])];
  if (fuller && !cached.includes(layout)) updateVenvRecord(layout.prefix, { imports });
  return fuller;
}

function orWarning<T>({ ui }: Context, label: string, preparing: Promise<T>): Promise<T | undefined> {
  return preparing.catch((error) => {
    if (!(error instanceof PyError)) throw error;
    const [first, ...more] = error.message.split("\n");
    ui.warn(`going on without ${label}: ${[first, ...more.slice(-1)].join("\n")}`);
    return undefined;
  });
}
