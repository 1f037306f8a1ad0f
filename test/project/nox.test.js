import { expect, test } from "vitest";
import { noxSessions } from "../../src/project/formats/nox";

const linesOf = (body, before = "") =>
  noxSessions(`${before}\n@nox.session\ndef tests(s):\n${body.replace(/^/gm, "    ")}\n`).flatMap(({ lines }) => lines);

test.for([
  ['s.install("pytest>=7", \'a[x]\')\ns.run("pytest", "b")', ["pytest>=7", "a[x]"]],
  ['s.install(\n    "a",  # not "b"\n    "c",\n    silent=False,\n)', ["a", "c"]],
  ['s.install("-U", "-r", "dev.txt", "-e", ".[test]")', ["-r dev.txt", "-e .[test]"]],
  ['s.install("--only-binary", "numpy", "--requirement=dev.txt")', ["-r dev.txt"]],
  ['s.install(f"django=={django}", "a", *s.posargs, "-r", path, "b" + c)', ["a"]],
  ['"""s.install("a")"""\n# s.install("b")\ns.install("c")', ["c"]],
  ['if old:\n    s.install("a<2")\nelse:\n    s.install("a>=2")\ns.install("b")', ["b"]],
  ['s.install("--index-url", INDEX, "ours")\ns.install("b")', ["b"]],
  ['s.conda_install("a")\nother.install("b")', []],
])("%s", ([body, lines]) => {
  expect(linesOf(body)).toEqual(lines);
});

test("names that were given strings count", () => {
  expect(linesOf("s.install(*TESTING, ONE, LATER)", 'ONE = "c"\nTESTING = [\n  "a",\n  "b",\n]\nLATER = f()')).toEqual([
    "a",
    "b",
    "c",
  ]);
});

test("each session is a list of its own, and other functions are none", () => {
  const source = `
@nox.session(python=["3.12"], name="unit")
@nox.parametrize("x", [1])
def first(session: nox.Session, x) -> None:
    session.install("a")
def helper(session):
    session.install("b")
@session
def lint(session):
    session.install("c")`;
  expect(noxSessions(source)).toEqual([
    { name: "unit", lines: ["a"] },
    { name: "lint", lines: ["c"] },
  ]);
});
