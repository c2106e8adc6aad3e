export interface PrintedFrame {
  sp: number;
  ip: number;
  runtimeFrame?: string;
  /** Without the file and line. Empty for a runtime frame that has none. */
  method: string;
  registers: Record<string, bigint>;
}

/** dotnet-dump swaps these two when it reads a thread of a Linux core. */
export function withoutSwapped(registers: Record<string, bigint>): Record<string, bigint> {
  return Object.fromEntries(Object.entries(registers).filter(([name]) => name !== 'r8' && name !== 'r9'));
}

/** The frames that `clrstack` prints, by OS thread id. */
export function parseClrstack(text: string): Map<number, PrintedFrame[]> {
  const stacks = new Map<number, PrintedFrame[]>();
  let frames: PrintedFrame[] = [];
  for (const line of text.split('\n')) {
    const thread = /^OS Thread Id: 0x([0-9a-f]+)/.exec(line);
    const frame = /^([0-9a-f]{8,16}) ([0-9a-f]{8,16}) (?:\[(\w+): [0-9a-f]+\] ?)?(.*?)(?: \[[^[\]]* @ \d+\])?$/i.exec(
      line,
    );
    if (thread) stacks.set(parseInt(thread[1], 16), (frames = []));
    else if (frame) {
      const [, sp, ip, runtimeFrame, method] = frame;
      frames.push({ sp: parseInt(sp, 16), ip: parseInt(ip, 16), runtimeFrame, method, registers: {} });
    } else if (/^ {4} ?r\w+=/.test(line)) {
      for (const [, name, value] of line.matchAll(/(r\w+)=([0-9a-f]{16})/g))
        frames.at(-1)!.registers[name] = BigInt(`0x${value}`);
    }
  }
  for (const frame of [...stacks.values()].flat()) frame.registers = withoutSwapped(frame.registers);
  return stacks;
}
