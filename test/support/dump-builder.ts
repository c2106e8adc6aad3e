import { padded, struct, text, u16, u32, u64, u8, zeros } from './dump-builder-bytes.js';

type Processor = 'x64' | 'arm64' | 'x86' | 'arm';
type RegisterValues = Record<string, bigint>;

export interface Block {
  start: number;
  bytes: Buffer;
}

export interface MinidumpSpec {
  processor?: Processor;
  platform?: number;
  processId?: number;
  threads?: { id: number; name?: string; teb?: number; registers?: RegisterValues; stack?: Block }[];
  modules?: { path: string; base: number; size: number; timestamp?: number; version?: number[]; codeView?: Buffer }[];
  memory?: Block[];
  memory64?: Block[];
  exception?: { thread: number; code: number; address: bigint; parameters: bigint[]; registers?: RegisterValues };
  /** Pads each list's count to eight bytes, as some writers do. */
  padCounts?: boolean;
}

export interface CoreSpec {
  processor?: Exclude<Processor, 'arm'>;
  processId?: number;
  threads?: { id: number; signal?: number; registers?: RegisterValues; info?: { code: number; address: bigint } }[];
  files?: { path: string; start: number; end: number; offset: number }[];
  /** `fileOffset` and `fileSize` describe data that the caller writes itself. */
  segments?: (Block & { memorySize?: number; fileOffset?: number; fileSize?: number })[];
}

const series = (prefix: string, from: number, to: number) =>
  Array.from({ length: to - from + 1 }, (_, index) => prefix + (from + index)).join(' ');
const valuesOf = (registers: RegisterValues, names: string) => names.split(' ').map((name) => registers[name] ?? 0n);

export function buildContext(processor: Processor, registers: RegisterValues = {}): Buffer {
  const of = (names: string) => valuesOf(registers, names);
  switch (processor) {
    case 'x64': {
      const [homes, debugRegisters] = [zeros(6 * 8), zeros(6 * 8)];
      const general = u64(...of(`rax rcx rdx rbx rsp rbp rsi rdi ${series('r', 8, 15)} rip`));
      return padded(
        struct(homes, u32(0x100007, 0), u16(...of('cs ds es fs gs ss')), u32(...of('rflags')), debugRegisters, general),
        1232,
      );
    }
    case 'arm64':
      return padded(struct(u32(0x400003, ...of('cpsr')), u64(...of(`${series('x', 0, 28)} fp lr sp pc`))), 912);
    case 'x86': {
      const [debugRegisters, floatSave] = [zeros(6 * 4), zeros(112)];
      const general = u32(...of('gs fs es ds edi esi ebx edx ecx eax ebp eip cs eflags esp ss'));
      return struct(u32(0x10007), debugRegisters, floatSave, general, zeros(512));
    }
    case 'arm':
      return padded(u32(0x200003, ...of(`${series('r', 0, 12)} sp lr pc cpsr`)), 416);
  }
}

export function buildMinidump(spec: MinidumpSpec): Buffer {
  const { processor = 'x64', threads = [], modules = [], memory = [], memory64, exception } = spec;
  const streamCount = 8;
  const body: Buffer[] = [];
  const directory: Buffer[] = [];
  let size = 32 + 12 * streamCount;
  const append = (bytes: Buffer) => {
    body.push(bytes);
    size += bytes.length;
    return size - bytes.length;
  };
  const location = (bytes: Buffer) => u32(bytes.length, append(bytes));
  const string = (value: string) => append(struct(u32(value.length * 2), Buffer.from(`${value}\0`, 'utf16le')));
  const descriptor = (block?: Block) => (block ? struct(u64(block.start), location(block.bytes)) : zeros(16));
  const stream = (type: number, ...fields: Buffer[]) => directory.push(struct(u32(type), location(struct(...fields))));
  const list = (type: number, items: Buffer[]) => stream(type, (spec.padCounts ? u64 : u32)(items.length), ...items);

  const processorId = { x86: 0, arm: 5, x64: 9, arm64: 12 }[processor];
  stream(7, u16(processorId, 0, 0), u8(1, 1), u32(10, 0, 19041, spec.platform ?? 2), zeros(32));
  stream(15, u32(24, spec.processId === undefined ? 0 : 1, spec.processId ?? 0, 0, 0, 0));
  list(
    3,
    threads.map((it) =>
      struct(
        u32(it.id, 0, 0, 0),
        u64(it.teb ?? 0),
        descriptor(it.stack),
        location(buildContext(processor, it.registers)),
      ),
    ),
  );
  list(
    24,
    threads.flatMap(({ id, name }) => (name ? [struct(u32(id), u64(string(name)))] : [])),
  );
  list(
    4,
    modules.map(({ path, base, size: imageSize, timestamp = 0, version: v, codeView = zeros(0) }) => {
      const versionInfo = v ? padded(struct(u32(0xfeef04bd, 0x10000), u16(v[1], v[0], v[3], v[2])), 52) : zeros(52);
      return struct(u64(base), u32(imageSize, 0, timestamp, string(path)), versionInfo, location(codeView), zeros(24));
    }),
  );
  if (exception) {
    const { thread, code, address, parameters, registers } = exception;
    const information = Buffer.concat([u64(...parameters)], 15 * 8);
    stream(
      6,
      u32(thread, 0, code, 1),
      u64(0, address),
      u32(parameters.length, 0),
      information,
      location(buildContext(processor, registers)),
    );
  }
  list(5, memory.map(descriptor));
  if (memory64) {
    const descriptors = memory64.map(({ start, bytes }) => u64(start, bytes.length));
    stream(9, u64(memory64.length, size + 16 * (memory64.length + 1)), ...descriptors);
    for (const { bytes } of memory64) append(bytes);
  }
  return struct(
    text('MDMP'),
    u32(0xa793, streamCount, 32, 0, 0),
    u64(0),
    Buffer.concat(directory, 12 * streamCount),
    ...body,
  );
}

export function elfNote(owner: string, type: number, data: Buffer): Buffer {
  return struct(u32(owner.length + 1, data.length, type), padded(text(`${owner}\0`), 4), padded(data, 4));
}

const USER_REGISTERS = {
  x64: 'r15 r14 r13 r12 rbp rbx r11 r10 r9 r8 rax rcx rdx rsi rdi orig rip cs rflags rsp ss fs_base gs_base ds es fs gs',
  arm64: `${series('x', 0, 28)} fp lr sp pc cpsr`,
  x86: 'ebx ecx edx esi edi ebp eax ds es fs gs orig eip cs eflags esp ss',
};

function coreNotes({ processor = 'x64', processId = 0, threads = [], files }: CoreSpec): Buffer {
  const wide = processor !== 'x86';
  const long = wide ? u64 : u32;
  const padding = zeros(wide ? 4 : 0);
  const owners = (wide ? u32 : u16)(0, 0);
  const notes = [
    elfNote('CORE', 3, struct(u8(0, 0, 0, 0), padding, long(0), owners, u32(processId, 0, 0, 0), zeros(96))),
  ];
  for (const { id, signal = 0, registers = {}, info } of threads) {
    const times = long(0, 0, 0, 0, 0, 0, 0, 0);
    const general = long(...valuesOf(registers, USER_REGISTERS[processor]));
    notes.push(
      elfNote(
        'CORE',
        1,
        struct(u32(signal, 0, 0), u16(signal, 0), long(0, 0), u32(id, 0, 0, 0), times, general, long(0)),
      ),
    );
    if (info)
      notes.push(
        elfNote('CORE', 0x53494749, padded(struct(u32(signal, 0, info.code), padding, long(info.address)), 128)),
      );
  }
  if (files) {
    const entries = files.map(({ start, end, offset }) => long(start, end, offset / 4096));
    notes.push(
      elfNote(
        'CORE',
        0x46494c45,
        struct(long(files.length, 4096), ...entries, ...files.map(({ path }) => text(`${path}\0`))),
      ),
    );
  }
  return struct(...notes);
}

/** Laid out as the kernel does it: the count of more than 65,534 segments goes in a section header at the end. */
export function buildCore(spec: CoreSpec): Buffer {
  const { processor = 'x64', segments = [] } = spec;
  const wide = processor !== 'x86';
  const long = wide ? u64 : u32;
  const [headerSize, entrySize] = wide ? [64, 56] : [52, 32];
  const count = segments.length + 1;
  let size = headerSize + count * entrySize;
  const entry = (
    type: number,
    { start, bytes, memorySize, fileOffset, fileSize }: Required<CoreSpec>['segments'][0],
  ) => {
    const fields = long(fileOffset ?? size, start, 0, fileSize ?? bytes.length, memorySize ?? bytes.length);
    size += bytes.length;
    return wide ? struct(u32(type, 6), fields, u64(1)) : struct(u32(type), fields, u32(6, 1));
  };
  const notes = coreNotes(spec);
  const table = [entry(4, { start: 0, bytes: notes }), ...segments.map((segment) => entry(1, segment))];
  const extended = count >= 0xffff;
  const section = extended ? struct(u32(0, 0), long(0, 0, 0, 1), u32(0, count), long(0, 0)) : zeros(0);
  const header = struct(
    padded(struct(text('\x7fELF'), u8(wide ? 2 : 1, 1, 1)), 16),
    u16(4, { x64: 62, arm64: 183, x86: 3 }[processor]),
    u32(1),
    long(0, headerSize, extended ? size : 0),
    u32(0),
    u16(headerSize, entrySize, Math.min(count, 0xffff), section.length, extended ? 1 : 0, 0),
  );
  return Buffer.concat([header, ...table, notes, ...segments.map(({ bytes }) => bytes), section]);
}
