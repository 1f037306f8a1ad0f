/** The known word that `word` is probably a slip for, or "". */
export function nearMiss(word: string, known: string[]): string {
  const allowed = word.length < 3 ? 0 : word.length < 7 ? 1 : 2;
  let best = "";
  let bestDistance = allowed + 1;
  for (const candidate of known) {
    if (Math.abs(candidate.length - word.length) > allowed) continue;
    const found = distance(word.toLowerCase(), candidate);
    if (found < bestDistance) {
      best = candidate;
      bestDistance = found;
    }
  }
  return best;
}

/** Edit distance, in which swapping two neighbours is one edit. */
function distance(a: string, b: string): number {
  const width = b.length + 1;
  const cells: number[] = [];
  const cell = (i: number, j: number): number => cells.at(i * width + j) ?? 0;
  for (let i = 0; i <= a.length; i++) {
    for (let j = 0; j <= b.length; j++) {
      if (i === 0 || j === 0) {
        cells.push(i + j);
        continue;
      }
      const replaced = cell(i - 1, j - 1) + (a.charAt(i - 1) === b.charAt(j - 1) ? 0 : 1);
      const swapped = i > 1 && j > 1 && a.charAt(i - 1) === b.charAt(j - 2) && a.charAt(i - 2) === b.charAt(j - 1);
      cells.push(Math.min(cell(i - 1, j) + 1, cell(i, j - 1) + 1, replaced, swapped ? cell(i - 2, j - 2) + 1 : 99));
    }
  }
  return cell(a.length, b.length);
}
