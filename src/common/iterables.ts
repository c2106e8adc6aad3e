/** As `Array.map`, but each item is made only when it is taken. */
export function* mapped<T, U>(all: Iterable<T>, change: (each: T, position: number) => U): Generator<U> {
  let position = 0;
  for (const each of all) yield change(each, position++);
}
