/** The day of a moment in UTC, as `2025-06-30`. */
export function dayOf(moment: number): string {
  return new Date(moment).toISOString().slice(0, 10);
}
