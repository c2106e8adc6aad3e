/** Bytes by position: an address space, or a file by offset. */
export interface ByteSource {
  /** Fills `target` from `position` up to the first missing byte, and returns how many bytes it read. */
  read(position: number, target: Uint8Array): number;
}
