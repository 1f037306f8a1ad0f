// Names that are held on the public index only to keep others from taking them. Their sdists fail on purpose.
import type { Name } from "../standards/name";

const MEANT = new Map([
  ["sklearn", "scikit-learn"],
  ["skimage", "scikit-image"],
  ["pytorch", "torch"],
]);

/** The package that a requirement on a placeholder means. */
export function placeholderFor(name: Name): string | undefined {
  return MEANT.get(name);
}
