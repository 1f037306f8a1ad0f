// A source tree's build backend, called through the hooks of PEP 517 and 660.

import { writeFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { dayOf } from "../base/day";
import { PyError } from "../base/error";
import { within } from "../base/within";
import type { Layout } from "../environment/layout";
import { isFile } from "../locate/host";
import { Conflict } from "../resolver/explain";
import { METADATA_LIMIT } from "../standards/core-metadata";
import { parseLenientRequirement, type Requirement } from "../standards/requirement";
import { Table } from "../standards/toml";
import { temporaryPath } from "../system/cache";
import type { Context } from "../system/context";
import { isInside, makeFolder, readJson } from "../system/files";
import { memo, once } from "../system/memo";
import { runProgram } from "../system/processes";
import { BuildFailure, type BuiltSource, cureIn, droppedIn, missingModule, quoted } from "./failure";
import { conflictOfBuild, failureHint, joinFailures } from "./failure-messages";
import program from "./hook.py?raw";
import oldSetuptools from "./old_setuptools.py?raw";
import { environmentForTree } from "./source-tree";
import { joinTraces, NO_TRACE, type Trace } from "./trace";

export type Product = "wheel" | "editable" | "sdist";

/** Supplies the environment that a backend runs in: with today's releases of the requirements, or those of `asOf`. */
export type ProvideEnvironment = (requirements: Requirement[], asOf?: number) => Promise<Layout>;

export interface BuildJob extends BuiltSource {
  /** The source tree. */
  folder: string;
  product: Product;
  /** If the build fails with today's requirements, it is tried with those of each of these moments. */
  fallbackDates?: number[];
  /** The setting, which holds for the build's requirements too. */
  excludeNewer?: number | string | undefined;
  /** As `KEY=VALUE`. */
  configSettings: string[];
  /** Otherwise it runs with whatever the provided environment has. */
  isIsolated: boolean;
  /** Installed for it besides what the source lists. */
  addedRequirements: Requirement[];
  variables: Record<string, string>;
  /** The folder is the user's, and will change: what the backend reads is recorded. */
  isTraced: boolean;
}

/** What a project with only a setup.py gets. */
const FALLBACK = { requires: ["setuptools>=40.8.0"], backend: "setuptools.build_meta:__legacy__" };
const SHOWN_LINES = 200;

function readBuildSystem({ host }: Context, { folder, label }: BuildJob) {
  const file = join(folder, "pyproject.toml");
  if (!["pyproject.toml", "setup.py", "setup.cfg"].some((name) => isFile(host, join(folder, name)))) {
    throw new PyError(`${label} cannot be built: it has neither a pyproject.toml nor a setup.py`);
  }
  const table = Table.parse(host.read(file, 16 * 1024 * 1024), file).table("build-system");
  const backendPath = table.strings("backend-path").map((path) => resolve(folder, path));
  if (backendPath.some((path) => path !== folder && !isInside(folder, path)))
    table.fail("backend-path", "leads out of the project");
  const named = table.string("build-backend");
  const requires = table.has("requires") || named ? table.strings("requires") : FALLBACK.requires;
  // What `poetry new` wrote until 2020. That module only passes on some of poetry-core's hooks, and not the editable one.
  if (named === "poetry.masonry.api") {
    const others = requires.filter((text) => !/^poetry([-_]core)?(?![\w.-])/i.test(text));
    return { requires: ["poetry-core>=1.0.8", ...others], backend: "poetry.core.masonry.api", backendPath };
  }
  return { requires, backend: named ?? FALLBACK.backend, backendPath };
}

/** The `config_settings` argument as pip forms it: a repeated key gives a list, and no key at all gives None. */
function configArgument(pairs: string[]): Record<string, string | string[]> | null {
  const values = new Map<string, string | string[]>();
  for (const pair of pairs) {
    const [key = "", ...rest] = pair.split("=");
    const earlier = values.get(key);
    values.set(key, earlier === undefined ? rest.join("=") : [earlier, rest.join("=")].flat());
  }
  return values.size > 0 ? Object.fromEntries(values) : null;
}

export class Backend {
  trace: Trace = NO_TRACE;
  /** The folder of the isolated environment that its last hook ran in; "" if there is none. */
  environment = "";
  private readonly system: ReturnType<typeof readBuildSystem>;
  private readonly config: ReturnType<typeof configArgument>;
  /** The `.dist-info` that the metadata hook wrote, which the wheel has to match. */
  private distInfo: string | null = null;
  /** What the project lists for its build, and what has turned out to be needed on top. */
  private requires: string[];
  /** Whether the backend's own list is among them. */
  private hasAsked = false;
  /** Set once the build has failed with today's requirements. */
  private asOf: number | undefined;
  private readonly environments = new Map<string, Promise<Layout>>();

  constructor(
    private readonly context: Context,
    private readonly job: BuildJob,
    private readonly provide: ProvideEnvironment,
  ) {
    this.system = readBuildSystem(context, job);
    this.config = configArgument(job.configSettings);
    this.requires = this.system.requires;
  }

  /** The METADATA of the wheel that `build` would make; nothing if the backend cannot tell without making it. */
  readonly metadata = once(async (): Promise<string | undefined> => {
    const { product, label } = this.job;
    const output = await this.outputFolder();
    this.context.ui.detail(`Asking ${this.system.backend} for the metadata of ${label}`);
    const hook = `prepare_metadata_for_build_${product}`;
    const name = await this.withFallbacks<string>(hook, () => [output, this.config]);
    const text = name ? this.context.host.read(resolve(output, name, "METADATA"), METADATA_LIMIT) : "";
    if (name && text) this.distInfo = resolve(output, name);
    return text || undefined;
  });

  /** Makes the product. Returns the file, which is temporary. */
  async build(): Promise<string> {
    const { product, label } = this.job;
    const output = await this.outputFolder();
    this.context.ui.note(`Building ${label}${product === "wheel" ? "" : ` (${product})`}`);
    const args = () => (product === "sdist" ? [output, this.config] : [output, this.config, this.distInfo]);
    const file = await this.withFallbacks<string>(`build_${product}`, args);
    if (file) return resolve(output, file);
    const backend = `the backend of ${label} (${this.system.backend})`;
    if (product !== "editable") throw new PyError(`${backend} cannot make a ${product}`);
    this.context.ui.warn(
      `${backend} cannot make an editable install, so it is copied, and built again after each edit`,
    );
    const plain = new Backend(this.context, { ...this.job, product: "wheel" }, this.provide);
    const wheel = await plain.build();
    this.trace = joinTraces(this.trace, plain.trace);
    return wheel;
  }

  /** All that an isolated build needs: what the source lists, and what its backend asks for. */
  async requirements(): Promise<Requirement[]> {
    await this.askForRequirements();
    return this.parsed(this.requires);
  }

  private parsed(texts: string[]): Requirement[] {
    const { label, addedRequirements } = this.job;
    const listed = within(`the build requirements of ${label}`, () => texts.map(parseLenientRequirement));
    return [...listed, ...addedRequirements];
  }

  /** Without isolation it is asked for each time, since the venv may have come into being meanwhile. */
  private environmentWith(texts: string[]): Promise<Layout> {
    const provide = async () =>
      this.provide(this.parsed(texts), this.asOf).catch((error) => {
        throw error instanceof Conflict ? conflictOfBuild(error, this.job) : error;
      });
    return this.job.isIsolated ? memo(this.environments, [this.asOf, ...texts].join("\n"), provide) : provide();
  }

  /** Calls a hook with all that the backend requires, and again for as long as a failure suggests other requirements. */
  private async withFallbacks<T>(hook: string, args: () => unknown[]): Promise<T | undefined> {
    for (let today: BuildFailure | undefined; ; ) {
      try {
        await this.askForRequirements();
        return await this.call<T>(hook, args());
      } catch (error) {
        if (!(error instanceof BuildFailure)) throw (error instanceof Conflict && today) || error;
        if (await this.addMissing(error.output)) continue;
        if (!this.goBackInTime()) throw today ? joinFailures(today, error) : error;
        today ??= error;
      }
    }
  }

  private async askForRequirements(): Promise<void> {
    if (!this.job.isIsolated || this.hasAsked) return;
    const more = await this.call<string[]>(`get_requires_for_build_${this.job.product}`, [this.config]);
    this.requires = [...this.requires, ...(more ?? [])];
    this.hasAsked = true;
  }

  /** False if the output asks for no requirement, that has been tried, or it cannot be installed beside the others. */
  private async addMissing(output: string): Promise<boolean> {
    const { requirement: added, why } = cureIn(output, this.asOf !== undefined) ?? {};
    if (!added || !this.job.isIsolated || this.requires.includes(added)) return false;
    const requires = [...this.requires, added];
    if (!(await this.environmentWith(requires).catch(() => undefined))) return false;
    this.context.ui.note(`Using ${added} for ${this.job.label}, whose build ${why}`);
    this.requires = requires;
    return true;
  }

  /** Starts afresh with the requirements of the job's next date. False if there is none. */
  private goBackInTime(): boolean {
    const { fallbackDates = [], isIsolated, label } = this.job;
    const asOf = fallbackDates.find((date) => this.asOf === undefined || date < this.asOf);
    if (asOf === undefined || !isIsolated) return false;
    const tried = this.asOf === undefined ? "today" : dayOf(this.asOf);
    this.context.ui.note(`${label} fails with the build requirements of ${tried}; trying those of ${dayOf(asOf)}`);
    this.asOf = asOf;
    this.requires = this.system.requires;
    this.hasAsked = false;
    this.distInfo = null;
    return true;
  }

  private async outputFolder(): Promise<string> {
    const folder = await temporaryPath(this.context);
    makeFolder(folder);
    return folder;
  }

  /** What a hook returns; nothing if the backend lacks it. */
  private async call<T>(hook: string, args: unknown[]): Promise<T | undefined> {
    const { context, job } = this;
    const environment = await this.environmentWith(this.requires);
    if (job.isIsolated) this.environment = environment.prefix;
    const { backend, backendPath } = this.system;
    const exchange = `${await temporaryPath(context)}.json`;
    writeFileSync(
      exchange,
      JSON.stringify({ backend, backendPath, hook, args, isTraced: job.isTraced, oldSetuptools }),
    );
    const env = await this.variables(environment);
    const { ok, output } = await runProgram(environment.python, ["-c", program, exchange], { cwd: job.folder, env });
    const answer = readJson<{ result: T | null; trace: Trace }>(exchange);
    if (!ok || !answer || "hook" in answer) {
      const dropped = droppedIn(output, environment.interpreter.markers.python_version);
      const hint = failureHint(context.host, job, environment, missingModule(output), dropped);
      const message = `${job.label} could not be built; its backend (${backend}) said:\n${quoted(output, SHOWN_LINES)}`;
      throw new BuildFailure(message, hint, job, output, dropped);
    }
    if (output.trim() !== "") context.ui.detail(quoted(output, SHOWN_LINES));
    this.trace = joinTraces(this.trace, answer.trace);
    return answer.result ?? undefined;
  }

  private async variables(environment: Layout): Promise<NodeJS.ProcessEnv> {
    const { context, job } = this;
    const { PYTHONHOME: _home, ...inherited } = environmentForTree(job.folder);
    return {
      // setuptools would pack the modules that an earlier build left in `build`, though their sources are gone.
      ...(job.isTraced && job.product === "wheel" && (await this.freshBuildFolder())),
      ...inherited,
      ...job.variables,
      ...(job.isIsolated && { PYTHONPATH: job.variables.PYTHONPATH, PYTHONNOUSERSITE: "1" }),
      PATH: environment.scripts + delimiter + (job.variables.PATH ?? context.host.variable("PATH")),
      VIRTUAL_ENV: environment.prefix,
      PYTHONIOENCODING: "utf-8",
    };
  }

  private async freshBuildFolder(): Promise<NodeJS.ProcessEnv> {
    if (this.context.host.list(join(this.job.folder, "build"), "lib").length === 0) return {};
    const folder = await this.outputFolder();
    writeFileSync(join(folder, "setup.cfg"), `[build]\nbuild_base = ${join(folder, "build").replaceAll("%", "%%")}\n`);
    return { DIST_EXTRA_CONFIG: join(folder, "setup.cfg") };
  }
}
