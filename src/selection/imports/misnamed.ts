// People ask for a package by the name that they import. The index then has nothing, or something else.
import { placeholderFor } from "../../requirements/placeholders";
import type { Conflict } from "../../resolver/explain";
import type { Name } from "../../standards/name";
import { isKnownPackage, packageOfModule, usualModuleNamed } from "./table";

/** "the module cv2 is in the package opencv-python", for a name that is a module's and no known package's. */
export function describeMisnamed(name: Name): { text: string; meant: Name } | undefined {
  const module = isKnownPackage(name) ? undefined : usualModuleNamed(name);
  const meant = module && packageOfModule(module)?.name;
  return meant ? { text: `the module ${module} is in the package ${meant}`, meant } : undefined;
}

/** A conflict's hint, with what to write where it comes from such a name. */
export function misnamedHint({ rejections, hint }: Conflict): string {
  const misnamed = rejections.filter(({ name }) => !placeholderFor(name) && describeMisnamed(name));
  const cures = misnamed.map(({ name }) => {
    const { text, meant } = describeMisnamed(name) ?? {};
    return `${text}: write ${meant} instead of ${name}`;
  });
  // The label has versions, unless the index has no such package. Then no other hint can help.
  const isAll = cures.length > 0 && rejections.every((each) => misnamed.includes(each) && each.label === each.name);
  return [...new Set(cures), ...(isAll ? [] : [hint])].filter(Boolean).join("\n      ");
}
