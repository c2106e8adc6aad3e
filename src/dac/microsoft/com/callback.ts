import koffi from 'koffi';

/** Runs `use` with the address of a plain C function of three 64-bit arguments, which calls `visit` and returns TRUE. */
export function withVisitor(
  visit: (first: bigint, second: bigint, third: bigint) => void,
  use: (callback: bigint) => void,
): void {
  const entry = (first: number | bigint, second: number | bigint, third: number | bigint): number => {
    visit(BigInt(first), BigInt(second), BigInt(third));
    return 1;
  };
  const callback = koffi.register(entry, koffi.pointer(koffi.proto('int32_t', ['uint64_t', 'uint64_t', 'uint64_t'])));
  try {
    use(callback);
  } finally {
    koffi.unregister(callback);
  }
}
