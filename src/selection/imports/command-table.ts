// Which distribution has a command. As with modules, there is no fallback to a package of the same name.
import { type Name, normalizeName } from "../../standards/name";
import { once } from "../../system/memo";

/** Commands that are called like their package. */
const SAME_NAME = `alembic ansible-lint asv autoflake autopep8 bandit behave black bokeh celery chalice check-manifest
  codespell cookiecutter copier coverage cython daphne datasette deptry djlint dvc flake8 flask flit gradio granian
  gunicorn hatch honcho hypercorn invoke ipython isort jupyter jupytext locust luigi manim marimo maturin mdformat
  memray mike mkdocs mlflow mypy nbstripout nose2 nox nuitka panel papermill pdm pdoc pelican pip-audit pipdeptree
  pipenv poetry pre-commit pudb pycodestyle pydocstyle pyflakes pyinstaller pyinstrument pylint pyright pytest radon
  ruff scrapy snakeviz sphinx-autobuild sqlfluff streamlit tensorboard towncrier tox twine ty uvicorn voila vulture
  yamllint yapf yt-dlp`;

const OTHER_NAME: Record<string, string> = {
  "ansible-core": "ansible ansible-galaxy ansible-playbook",
  babel: "pybabel",
  build: "pyproject-build",
  commitizen: "cz",
  django: "django-admin",
  fabric: "fab",
  "import-linter": "lint-imports",
  jupyterlab: "jupyter-lab",
  "line-profiler": "kernprof",
  mypy: "dmypy stubgen stubtest",
  nbconvert: "jupyter-nbconvert",
  nose: "nosetests",
  notebook: "jupyter-notebook",
  "pip-tools": "pip-compile pip-sync",
  poethepoet: "poe",
  pygments: "pygmentize",
  pytest: "py.test",
  robotframework: "robot",
  sphinx: "sphinx-apidoc sphinx-build sphinx-quickstart",
  waitress: "waitress-serve",
  watchdog: "watchmedo",
};

const table = once(
  () =>
    new Map([
      ...SAME_NAME.split(/\s+/).map((name) => [name, normalizeName(name)] as const),
      ...Object.entries(OTHER_NAME).flatMap(([name, commands]) =>
        commands.split(" ").map((command) => [command, normalizeName(name)] as const),
      ),
    ]),
);

export function packageOfCommand(command: string): Name | undefined {
  return table().get(command);
}

export function knownCommands(): string[] {
  return [...table().keys()];
}
