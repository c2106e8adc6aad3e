const ITERATOR_PROTOTYPE = Object.getPrototypeOf(Object.getPrototypeOf([].values())) as object;

/**
 * An iterable that starts anew for each loop. It is an iterator as well, for scripts that call `next` on it or, since
 * Node 22, a helper such as `take`. That iterator starts anew once it has ended.
 */
export class Sequence<T> implements Iterable<T>, Iterator<T> {
  readonly #start: () => Iterator<T>;
  #cursor?: Iterator<T>;

  constructor(start: () => Iterator<T>) {
    this.#start = start;
  }

  [Symbol.iterator](): Iterator<T> {
    return Object.assign(Object.create(ITERATOR_PROTOTYPE) as object, this.#start());
  }

  next(): IteratorResult<T> {
    const result = (this.#cursor ??= this.#start()).next();
    if (result.done) this.#cursor = undefined;
    return result;
  }

  return(): IteratorResult<T> {
    this.#cursor?.return?.();
    this.#cursor = undefined;
    return { done: true, value: undefined };
  }
}

Object.setPrototypeOf(Sequence.prototype, ITERATOR_PROTOTYPE);
