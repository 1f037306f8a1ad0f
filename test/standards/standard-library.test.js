import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { isStandardModule, lastPythonWith, standardLifetime } from "../../src/standards/standard-library";
import { pythons } from "../support/machine.js";

const LIST_MODULES = `
import os, pkgutil, sys
library = os.path.dirname(os.__file__)
names = [each[1] for each in pkgutil.iter_modules([library, os.path.join(library, "lib-dynload")])]
print(" ".join(names + list(sys.builtin_module_names)))`;

test.for(pythons.filter(({ minor }) => minor.startsWith("3.")))(
  "the table agrees with Python $minor",
  ({ path, version }) => {
    const modules = execFileSync(path, ["-S", "-c", LIST_MODULES], { encoding: "utf8" }).trim().split(" ");
    const isPublic = (name) => !/^(_|xx)/.test(name);
    expect(modules.filter((name) => isPublic(name) && !isStandardModule(name, version))).toEqual([]);
    for (const name of ["imp", "cgi", "distutils", "formatter", "macpath", "binhex", "tomllib", "zoneinfo", "urllib2"])
      expect(isStandardModule(name, version), name).toBe(modules.includes(name));
  },
);

test("a dropped module names the last Python that had it", () => {
  expect(["imp", "distutils.core", "cgi", "urllib2", "os", "numpy"].map(lastPythonWith)).toEqual([
    "3.11",
    "3.11",
    "3.12",
    "2.7",
    undefined,
    undefined,
  ]);
  expect(standardLifetime("tomllib")).toEqual({ first: "3.11" });
  expect(standardLifetime("constructor")).toBeUndefined();
});
