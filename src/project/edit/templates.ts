// The files that `py init` writes.
import { isStandardModule } from "../../standards/standard-library";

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

const KEYWORDS =
  /^(and|as|assert|async|await|break|class|continue|def|del|elif|else|except|finally|for|from|global|if|import|in|is|lambda|nonlocal|not|or|pass|raise|return|try|while|with|yield)$/;

/** A keyword cannot be imported, and a module of the standard library would be found first. PEP 8 adds `_` to such names. */
function importName(project: string, python: string): string {
  const name = project.replaceAll("-", "_").replace(/^\d/, "_$&");
  return KEYWORDS.test(name) || isStandardModule(name, python) ? `${name}_` : name;
}

/** The files by their paths from the project's folder. */
export function projectFiles({ name, python, isLibrary }: NewProject): Record<string, string> {
  const pyproject = `[project]\nname = "${name}"\nversion = "0.1.0"\n${metadataOf(python)}`;
  if (!isLibrary) return { "pyproject.toml": pyproject, ".gitignore": GITIGNORE, "main.py": mainProgram(name) };
  return {
    "pyproject.toml": pyproject + BUILD_SYSTEM,
    ".gitignore": GITIGNORE,
    [`src/${importName(name, python)}/__init__.py`]: `def hello() -> str:\n    return "Hello from ${name}!"\n`,
  };
}
