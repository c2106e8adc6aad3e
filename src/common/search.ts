/** The first index in [0, length) at which `isPast` holds, or `length`. It must hold from there on. */
export function partitionPoint(length: number, isPast: (index: number) => boolean): number {
  let low = 0;
  let high = length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isPast(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}
