import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { mayHaveModule, packageOfModule } from "../../src/selection/imports/table";
import { normalizeName } from "../../src/standards/name";
import { standardLifetime } from "../../src/standards/standard-library";
import { root } from "../support/machine.js";

const rows = readFileSync(join(root, "src/selection/imports/packages.txt"), "utf8")
  .split("\n")
  .filter((line) => /^\w/.test(line))
  .map((line) => line.split(" "));
const usual = rows.flatMap(([name, ...listed]) =>
  listed.length > 0 ? listed.filter((module) => !module.startsWith("(")) : name.replaceAll("-", "_"),
);

test("the table is sorted, and gives each module one meaning", () => {
  const names = rows.map(([name]) => name);
  expect(names.length).toBeGreaterThan(1500);
  expect(names).toEqual([...new Set(names.map(normalizeName))].sort());
  expect(usual.filter((module, at) => usual.indexOf(module) !== at)).toEqual([]);
  expect(usual.filter((module) => standardLifetime(module) && !standardLifetime(module).last)).toEqual([]);
});

test.for([
  ["cv2", "opencv-python"],
  ["PIL.Image", "pillow"],
  ["serial", "pyserial"],
  ["sklearn.svm", "scikit-learn"],
  ["dotenv", "python-dotenv"],
  ["Crypto.Cipher", "pycryptodome"],
  ["google.cloud.storage.blob", "google-cloud-storage"],
  ["google.cloud.pubsub_v1", "google-cloud-pubsub"],
  ["mpl_toolkits.mplot3d", "matplotlib"],
  ["mpl_toolkits.basemap", "basemap"],
])("%s is %s", ([module, name]) => {
  expect(packageOfModule(module).name).toBe(name);
});

test("what is usually a local file, a namespace or a stranger's name means no package", () => {
  const modules = `Image config utils util settings common models helpers lib app main core tests src data constants
    secrets_local credentials database tools api google google.cloud google.cloud.unheard_of azure pil constructor`;
  expect(modules.split(/\s+/).filter((module) => packageOfModule(module))).toEqual([]);
});

test("a declared fork counts as having the module", () => {
  expect(mayHaveModule("opencv-python-headless", "cv2")).toBe(true);
  expect(mayHaveModule("python-unheard", "unheard.sub")).toBe(true);
  expect(mayHaveModule("requests", "cv2")).toBe(false);
});
