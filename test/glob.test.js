import { expect, test } from "vitest";
import { matchesGlob } from "../src/system/glob";

test.for([
  ["packages/*", ["packages/a", "packages/a/b", "packages/.hidden"], ["packages", "other/a"]],
  ["**/old", ["old", "a/old", "a/b/old"], ["bold", "old/a"]],
  ["../libs/*", ["../libs/a"], ["libs/a"]],
  ["lib?", ["lib1"], ["lib", "lib12"]],
  ["v[0-9]", ["v1"], ["vx"]],
  ["v[!0-9]", ["vx"], ["v1"]],
  ["*.example.com", ["a.b.example.com"], ["example.com", "a-example.com"]],
  ["c++ (old|new) {a,b}*", ["c++ (old|new) {a,b}1"], ["c old a1"]],
  ["!a*", ["!ab"], ["b"]],
])("the pattern %s", ([pattern, matching, others]) => {
  expect([...matching, ...others].filter((text) => matchesGlob(pattern, text))).toEqual(matching);
});
