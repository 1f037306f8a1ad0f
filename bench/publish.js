// Puts the benchmark's main rows into the manual's table, and draws the README's chart from that table.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../scripts/common.js";

/** The rows of the manual, in its order. A second text is the row's label in the chart. */
const SHOWN = [
  ["Launch in a venv"],
  ["Under Wine: launch from the registry"],
  ["Under Wine: the same through the Node front"],
  ["Warm `py run` in a project of 100 packages"],
  ["Warm `py run` of a script", "Run a script again"],
  ["Warm `py x ruff --version`", "Run a tool again"],
  ["`py ready` with nothing to do, 100 packages", "Sync, nothing to do"],
  ["`py lock --check`, 100 packages", "Check a lock"],
  ["A fresh clone with a `uv.lock`, until pytest has run one test, warm cache", "Clone to first test, warm cache"],
  ["A fresh clone with a `uv.lock`, until pytest has run one test, empty cache", "Clone to first test, empty cache"],
  ["`py ready` from a lock that was installed before, no bytecode in the cache", "Install a lock again"],
  ["`py ready` from a lock that was installed before, with bytecode", "The same, with bytecode"],
  ["`py ready --compile-bytecode`, warm cache", "Install and compile, warm cache"],
  ["`py ready` from a new lock, warm cache without bytecode", "Install a new lock, warm cache"],
  ["Floor in Node: starting the front, which links the files"],
  ["`py ready` from a new lock, warm cache with bytecode"],
  ["`py ready` from a lock, empty cache", "Install, empty cache"],
  ["Floor in Node: fetching, unpacking and linking, with no checks"],
  ["`py ready` from a lock, empty cache, TLS at 30 ms and 200 Mbit/s", "Install over a network"],
  ["`py lock`, 110 packages, empty cache, 30 ms", "Lock, empty cache"],
  ["`py lock`, 110 packages, warm cache", "Lock, warm cache"],
  ["Floor in Node: reading the cached pages of those 110"],
  ["`py lock`, a workspace of 300 members"],
  ["`py add` of one cached package to a locked project of 100", "Add a package"],
  ["Floor in Node: reading the cached pages of those 100"],
];

const PAGE = join(root, "docs/performance.md");
const TABLE = /^\| What you wait for .*\n(?:\|.*\n)*/m;
const HEAD = [
  "| What you wait for | py | Beside | Result | Peak memory, py / beside |",
  "| --- | --- | --- | --- | --- |",
];

/** `measured` has the cells of each row. A row that was not measured this time stays as it is. */
export function publish(measured, machine) {
  const page = readFileSync(PAGE, "utf8");
  const before = TABLE.exec(page)[0]
    .split("\n")
    .map((line) =>
      line
        .split("|")
        .slice(1, -1)
        .map((cell) => cell.trim()),
    );
  const rows = SHOWN.flatMap(([what, label]) => {
    const cells = [...measured, ...before].find(([first]) => first === what);
    return cells ? { cells, label } : [];
  });
  const table = [...HEAD, ...rows.map(({ cells }) => `| ${cells.join(" | ")} |`)].join("\n");
  writeFileSync(
    PAGE,
    page.replace(TABLE, () => `${table}\n`).replace(/^Measured on .*/m, () => `Measured on ${machine}.`),
  );
  const bars = rows
    .filter(({ label }) => label)
    .map(({ label, cells }) => ({ label, ratio: Number.parseFloat(cells[3]) }));
  writeFileSync(join(root, "docs/speed.svg"), chart(bars));
}

/** Bars from 1×, on a scale where half the time is as far to the left as twice the time is to the right. */
function chart(bars) {
  const [width, axis, perDoubling, step, top] = [720, 490, 48, 24, 56];
  const height = top + bars.length * step + 12;
  const text = (x, y, anchor, content) => `<text x="${x}" y="${y}" text-anchor="${anchor}">${content}</text>`;
  const rows = bars.flatMap(({ label, ratio }, at) => {
    const y = top + at * step;
    const length = Math.round(Math.min(3.8, Math.abs(Math.log2(ratio))) * perDoubling) + 1;
    const isAhead = ratio <= 1;
    return [
      text(12, y + 13, "start", label),
      `<rect x="${isAhead ? axis - length : axis}" y="${y}" width="${length}" height="17" fill="${isAhead ? "#2b7bba" : "#d9822b"}"/>`,
      text(isAhead ? axis - length - 6 : axis + length + 6, y + 13, isAhead ? "end" : "start", `${ratio.toFixed(2)}×`),
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="13" fill="#222">`,
    "<title>The time that py takes, as a multiple of uv's</title>",
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    `<text x="12" y="22" font-weight="bold">The time that py takes, as a multiple of uv's</text>`,
    text(axis - 8, top - 10, "end", "py is faster"),
    text(axis + 8, top - 10, "start", "uv is faster"),
    ...rows,
    `<path d="M${axis} ${top - 22}V${height - 10}" stroke="#222"/>`,
    "</svg>\n",
  ].join("\n");
}
