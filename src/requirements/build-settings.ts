// The settings that shape the build of one package.
import { withoutCredentials } from "../standards/direct-url";
import type { Name } from "../standards/name";
import { formatRequirement, parseRequirement, type Requirement } from "../standards/requirement";
import { type AddedRequirement, ALL, type BuildAddition, covers, type Settings } from "./settings";

export function addedRequirement(requirement: Requirement, matchesRuntime: boolean): AddedRequirement {
  const { name, url, index, editable } = requirement;
  return { name, text: formatRequirement({ ...requirement, url: undefined }), url, index, editable, matchesRuntime };
}

/** The backend's settings that are for this package alone. A bare path or URL is known by that. */
export function ownConfigSettings(settings: Settings, name: Name | undefined, url = ""): string[] {
  const subjects = [name, url && withoutCredentials(url)].filter(Boolean);
  const own = settings.packageConfigSettings.filter((each) => subjects.includes(each.split(" ", 1)[0]));
  return own.map((each) => each.slice(each.indexOf(" ") + 1));
}

export function isBuiltIsolated({ noBuildIsolation }: Settings, name: Name | undefined): boolean {
  return !covers(noBuildIsolation, name ?? (ALL as Name));
}

export function additionFor({ buildAdditions }: Settings, name: Name | undefined): BuildAddition | undefined {
  return buildAdditions.find((each) => each.name === name);
}

/** All that the settings give to a package's backend. */
export function backendSettings(settings: Settings, name: Name | undefined, url = "") {
  const { requirements = [], variables = {} } = additionFor(settings, name) ?? {};
  return {
    configSettings: [...settings.configSettings, ...ownConfigSettings(settings, name, url)],
    isIsolated: isBuiltIsolated(settings, name),
    addedRequirements: requirements.map(
      ({ text, url, index, editable }): Requirement => ({
        ...parseRequirement(text),
        url,
        index,
        editable,
      }),
    ),
    variables,
  };
}

/** The settings that shape what a build of the package makes, as part of a key; "" if there are none. */
export function buildSettings(settings: Settings, name: Name | undefined, url: string): string {
  const { configSettings, buildConstraints } = settings;
  const unisolated = isBuiltIsolated(settings, name) ? [] : ["no-build-isolation"];
  const own = [...ownConfigSettings(settings, name, url), ...describeAddition(settings, name)];
  return [...configSettings, ...own, ...buildConstraints, ...unisolated].map((each) => `\n${each}`).join("");
}

export function describeAddition(settings: Settings, name: Name | undefined): string[] {
  const { requirements = [], variables = {} } = additionFor(settings, name) ?? {};
  const place = ({ matched, url, index }: AddedRequirement) => matched ?? withoutCredentials(url ?? index ?? "");
  return [
    ...requirements.map((each) => `requires ${each.text} ${each.matchesRuntime} ${place(each)}`),
    ...Object.entries(variables).map(([key, value]) => `variable ${key}=${value}`),
  ];
}
