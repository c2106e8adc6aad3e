const BUFFER_SIZE = 256 * 1024;
const MOST_BYTES_PER_CHARACTER = 3;

/** Gathers output into large blocks. `write` blocks until it has taken the bytes, which bounds memory behind a slow reader. */
export class Sink {
  /** Row writers fill `buffer` from `length` on, after `reserve`. */
  buffer = Buffer.allocUnsafeSlow(BUFFER_SIZE);
  length = 0;

  constructor(private readonly write: (bytes: Uint8Array) => void) {}

  reserve(size: number): void {
    if (this.length + size > this.buffer.length) this.flush();
    if (size > this.buffer.length) this.buffer = Buffer.allocUnsafeSlow(size);
  }

  text(text: string): void {
    this.reserve(text.length * MOST_BYTES_PER_CHARACTER);
    this.length += this.buffer.write(text, this.length);
  }

  flush(): void {
    const { length } = this;
    this.length = 0;
    if (length > 0) this.write(this.buffer.subarray(0, length));
  }
}
