const UNITS = [
  { name: 'd', ms: 86_400_000 },
  { name: 'h', ms: 3_600_000 },
  { name: 'min', ms: 60_000 },
  { name: 's', ms: 1000 },
];

/** `340 ms`, `5 s`, `12 min`. It is rounded down, since most ages are lower bounds. */
export function durationText(milliseconds: number): string {
  const { name = 'ms', ms = 1 } = UNITS.find((unit) => milliseconds >= unit.ms * 2) ?? {};
  return `${Math.floor(milliseconds / ms)} ${name}`;
}
