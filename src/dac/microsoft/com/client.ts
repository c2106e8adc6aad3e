import koffi from 'koffi';
import { DataError } from '../../../common/errors.js';
import { memoize } from '../../../common/memo.js';
import { guidBytes } from './guid.js';
import { HResultError } from './hresult.js';
import { HOST_POINTER_SIZE } from './layout.js';
import type { ComInterface, ComObject, Methods, Parameter } from './signature.js';

/** Told the name of each native call just before it is made. */
export type CallObserver = (name: string) => void;

const QUERY_INTERFACE_SLOT = 0;
const RELEASE_SLOT = 2;
const LONGEST_OUTPUT = 1 << 20;

// Both 64-bit ABIs give each integer argument a whole register or stack slot, so one width serves all.
const C_TYPES: Record<Parameter['kind'], readonly string[]> = {
  integer: ['uint64_t'],
  constant: ['uint64_t'],
  pointer: ['void *'],
  out: ['void *'],
  object: ['void *'],
  sized: ['uint64_t', 'void *', 'void *'],
};

const prototypeOf = memoize((types: string) => koffi.proto('int32_t', types.split(',')));

/** Makes the native object at `self` callable through the methods that `type` declares. */
export function bindObject<M extends Methods>(self: bigint, type: ComInterface<M>, onCall: CallObserver): ComObject<M> {
  const vtable = koffi.decode(self, 'void *') as bigint;

  function invoke(name: string, slot: number, types: readonly string[], values: readonly unknown[]): number {
    const code = koffi.decode(vtable, slot * HOST_POINTER_SIZE, 'void *') as bigint;
    onCall(type.logName ?? name);
    return koffi.call(code, prototypeOf(['void *', ...types].join()), self, ...values) as number;
  }

  function call(name: string, [slot, ...parameters]: Methods[string], inputs: readonly unknown[]): unknown {
    const types = parameters.flatMap(({ kind }) => C_TYPES[kind]);
    const needed = Buffer.alloc(HOST_POINTER_SIZE);
    const attempt = (capacity: number): { code: number; outputs: (() => unknown)[] } => {
      const { values, outputs } = marshal(parameters, inputs, { capacity, needed }, onCall);
      const code = invoke(name, slot, types, values);
      if (code < 0) throw new HResultError(name, code);
      return { code, outputs };
    };

    let answer = attempt(0);
    const count = needed.readUInt32LE();
    if (count > LONGEST_OUTPUT) throw new DataError(`the DAC's ${name} reports an impossible count, ${count}`);
    if (count > 0) answer = attempt(count);
    const results = answer.outputs.map((read) => read());
    return results.length === 0 ? answer.code : results.length === 1 ? results[0] : results;
  }

  const object: Record<string, unknown> = {
    pointer: self,
    query(other: ComInterface<Methods>) {
      const result = Buffer.alloc(HOST_POINTER_SIZE);
      const code = invoke('QueryInterface', QUERY_INTERFACE_SLOT, ['void *', 'void *'], [guidBytes(other.iid), result]);
      return code < 0 ? undefined : bindObject(result.readBigUInt64LE(), other, onCall);
    },
    release: () => void invoke('Release', RELEASE_SLOT, [], []),
  };
  for (const [name, method] of Object.entries(type.methods)) {
    object[name] = (...inputs: unknown[]) => call(name, method, inputs);
  }
  return object as ComObject<M>;
}

/** The C arguments of one call, and a reader for each output that it will fill. */
function marshal(
  parameters: readonly Parameter[],
  inputs: readonly unknown[],
  { capacity, needed }: { capacity: number; needed: Buffer },
  onCall: CallObserver,
): { values: unknown[]; outputs: (() => unknown)[] } {
  const outputs: (() => unknown)[] = [];
  let nextInput = 0;
  const outputBuffer = (size: number, read: (bytes: Buffer) => unknown): Buffer => {
    const bytes = Buffer.alloc(size);
    outputs.push(() => read(bytes));
    return bytes;
  };
  const values = parameters.flatMap((parameter) => {
    switch (parameter.kind) {
      case 'integer':
      case 'pointer':
        return [inputs[nextInput++]];
      case 'constant':
        return [parameter.value];
      case 'out':
        return [outputBuffer(parameter.layout.size, (bytes) => parameter.layout.read(bytes, 0))];
      case 'object':
        return [
          outputBuffer(HOST_POINTER_SIZE, (bytes) => {
            const created = bytes.readBigUInt64LE();
            if (created === 0n) throw new DataError('the DAC gave no object');
            return bindObject(created, parameter.type, onCall);
          }),
        ];
      case 'sized': {
        const count = (): number => Math.min(capacity, needed.readUInt32LE());
        const buffer = outputBuffer(capacity * parameter.elementSize, (bytes) => parameter.decode(bytes, count()));
        return [capacity, capacity === 0 ? null : buffer, needed];
      }
    }
  });
  return { values, outputs };
}

/** Runs `use`, then releases the object. */
export function withObject<O extends { release(): void }, T>(object: O, use: (object: O) => T): T {
  try {
    return use(object);
  } finally {
    object.release();
  }
}
