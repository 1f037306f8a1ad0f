/** A project, extra or group name in the one spelling that may be compared (PEP 503, 685). */
export type Name = string & { readonly normalized: unique symbol };

export function normalizeName(name: string): Name {
  return name.replace(/[-_.]+/g, "-").toLowerCase() as Name;
}

export function isValidName(name: string): boolean {
  return /^[a-z0-9][a-z0-9._-]*$/i.test(name) && /[a-z0-9]$/i.test(name);
}
