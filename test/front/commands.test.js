import { expect, test } from "vitest";
import { commandsIn } from "../../src/front/commands";

test.for([
  ["pytest -m slow", "pytest"],
  ["python -m pytest -m slow", "pytest"],
  ["python3.12 -W error -Xdev -Impytest", "pytest"],
  ["python -m http.server", "http"],
  ["coverage run --branch -m pytest -m slow", "coverage pytest"],
  ["python -m pdb -c continue -m flask run", "pdb flask"],
  ["coverage run script.py -m x", "coverage"],
  ["coverage report -m src", "coverage"],
  ["python script.py -m x", ""],
  ["python -c code -m x", ""],
  ["python - -m x", ""],
  ["python -m", ""],
])("%s starts %j", ([line, expected]) => {
  expect(commandsIn(line.split(" ")).join(" ")).toBe(expected);
});
