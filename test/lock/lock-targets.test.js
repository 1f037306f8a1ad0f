import fc from "fast-check";
import { expect, test } from "vitest";
import { parseRange } from "../../src/locate/python-range";
import { Axes, conditionFor, formatCondition } from "../../src/lock/targets";
import { markerHolds, parseMarker } from "../../src/standards/marker";

test("the marker for a set of targets holds for exactly those", () => {
  const axes = new Axes(parseRange(">=3.12.2,!=3.13.*"), 12);
  axes.learn([parseMarker("python_full_version <= '3.14.1' and platform_python_implementation != 'PyPy'")]);
  const all = axes.targets();
  expect([...new Set(all.map(({ python }) => python.text))]).toEqual([
    "3.15.0",
    "3.14.2",
    "3.14.1",
    "3.14.0",
    "3.12.2",
  ]);
  const check = (some) => {
    const text = formatCondition(conditionFor(new Set(some), all));
    expect(all.filter(({ markers }) => markerHolds(text && parseMarker(text), markers))).toEqual(some);
  };
  fc.assert(fc.property(fc.subarray(all, { minLength: 1 }), check), { seed: 751, numRuns: 300 });
  expect(formatCondition(conditionFor(new Set(all), all))).toBeUndefined();
});
