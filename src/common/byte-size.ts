const UNITS = ['bytes', 'KB', 'MB', 'GB', 'TB'];
const STEP = 1024;

/** `512 bytes`, `1.5 KB`, `230 MB` */
export function byteSize(bytes: number): string {
  let [amount, unit] = [bytes, 0];
  for (; amount >= STEP && unit < UNITS.length - 1; unit++) amount /= STEP;
  return `${unit === 0 || amount >= 100 ? Math.round(amount) : amount.toFixed(1)} ${UNITS[unit]}`;
}
