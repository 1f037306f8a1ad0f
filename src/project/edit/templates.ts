// The files that `py init` writes.

export interface NewProject {
  name: string;
  /** As `3.12`. */
  python: string;
  isLibrary: boolean;
}

const GITIGNORE = ".venv/\n__pycache__/\n*.egg-info/\n/build/\n/dist/\n.env\n";

// From this version on, setuptools finds a package in src/ by itself and installs it as editable.
const BUILD_SYSTEM = `
[build-system]
requires = ["setuptools>=64"]
build-backend = "setuptools.build_meta"
`;

export function mainProgram(name: string): string {
  return `def main() -> None:\n    print(${JSON.stringify(`Hello from ${name}!`)})\n\n\nif __name__ == "__main__":\n    main()\n`;
}

/** The list is open on two lines, so that each dependency gets a line of its own. */
export function metadataOf(python: string): string {
  return `requires-python = ">=${python}"\ndependencies = [\n]\n`;
}

/** The files by their paths from the project's folder. */
export function projectFiles({ name, python, isLibrary }: NewProject): Record<string, string> {
  const pyproject = `[project]\nname = "${name}"\nversion = "0.1.0"\n${metadataOf(python)}`;
  if (!isLibrary) return { "pyproject.toml": pyproject, ".gitignore": GITIGNORE, "main.py": mainProgram(name) };
  const module = name.replaceAll("-", "_").replace(/^\d/, "_$&");
  return {
    "pyproject.toml": pyproject + BUILD_SYSTEM,
    ".gitignore": GITIGNORE,
    [`src/${module}/__init__.py`]: `def hello() -> str:\n    return "Hello from ${name}!"\n`,
  };
}
