import { parse } from "smol-toml";

export const project = (dependencies, more = "", python = ">=3.8") => ({
  "pyproject.toml": `[project]\nname = "demo"\nversion = "1"\nrequires-python = "${python}"\ndependencies = ${JSON.stringify(dependencies)}\n${more}`,
});

/** Each entry of a lock as its name, version and marker. */
export const entries = (box, file = "pylock.toml") =>
  parse(box.read(file)).packages.map(({ name, version, marker }) => [name, version, marker].filter(Boolean).join(" "));
