// The DAC's view of the dump: ICLRDataTarget and its two companions, from the runtime's clrdata.idl.
import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { fileName } from '../../../common/paths.js';
import { RUNTIME_FILES } from '../../../images/locate/server/keys.js';
import { PeImage } from '../../../images/pe/pe-image.js';
import { encodeContext } from '../../../minidump/context.js';
import type { Memory } from '../../../minidump/memory.js';
import type { Target } from '../../target/target.js';
import { HResult } from '../com/hresult.js';
import { comMethod, createObject, nativeBytes } from '../com/server.js';

const ICLRDataTarget = '3e11ccee-d08b-43e5-af01-32717a64da03';
const ICLRMetadataLocator = 'aa8fa804-bc05-4642-b2c5-c353ed22fc63';
const ICLRRuntimeLocator = 'b760bf44-9377-4597-8be7-58083bdc5146';

const MACHINE_TYPES = { x64: 0x8664, arm64: 0xaa64 };
const LARGEST_CACHED_READ = 64;

/** Returns a native ICLRDataTarget pointer. */
export function createDataTarget(target: Target, dumpThreadIds: ReadonlyMap<number, number>): bigint {
  return createObject({
    [ICLRDataTarget]: dataTargetMethods(target, dumpThreadIds),
    [ICLRMetadataLocator]: [getMetadataMethod(target)],
    [ICLRRuntimeLocator]: [comMethod(['void *'], (base) => answerAddress(base, target.runtimeModule.base))],
  });
}

function dataTargetMethods(
  { dump, memory, runtimeModule }: Target,
  dumpThreadIds: ReadonlyMap<number, number>,
): bigint[] {
  const architecture = dump.architecture === 'arm64' ? 'arm64' : 'x64';
  const notImplemented = comMethod([], () => HResult.notImplemented);
  const inVtableOrder = {
    GetMachineType: comMethod(['void *'], (type) => answerU32(type, MACHINE_TYPES[architecture])),
    GetPointerSize: comMethod(['void *'], (size) => answerU32(size, dump.pointerSize)),
    GetImageBase: comMethod(['str16', 'void *'], (path, base) => {
      const name = fileName(path ?? '');
      const isRuntime = Object.values(RUNTIME_FILES).some(({ runtime }) => runtime === name);
      const module = isRuntime ? runtimeModule : dump.modules.find((it) => fileName(it.path) === name);
      return module ? answerAddress(base, module.base) : HResult.failed;
    }),
    ReadVirtual: comMethod(['uint64_t', 'void *', 'uint32_t', 'void *'], (address, buffer, wanted, done) => {
      const count = wanted === 0 ? 0 : readFor(memory, Number(address), nativeBytes(buffer, wanted));
      answerU32(done, count);
      return count === 0 && wanted > 0 ? HResult.failed : HResult.ok;
    }),
    WriteVirtual: notImplemented,
    GetTLSValue: notImplemented,
    SetTLSValue: notImplemented,
    GetCurrentThreadID: notImplemented,
    GetThreadContext: comMethod(['uint32_t', 'uint32_t', 'uint32_t', 'void *'], (osId, _flags, size, context) => {
      const thread = dump.threads.find((it) => it.osId === (dumpThreadIds.get(osId) ?? osId));
      if (!thread || Object.keys(thread.registers).length === 0) return HResult.invalidArgument;
      encodeContext(architecture, thread.registers).copy(nativeBytes(context, size).fill(0));
      return HResult.ok;
    }),
    SetThreadContext: notImplemented,
    Request: notImplemented,
  };
  return Object.values(inVtableOrder);
}

/** Most reads are of a word or two, and a system call for each would take half the time of a stack walk. */
function readFor(memory: Memory, address: Address, target: Buffer): number {
  const cached =
    target.length <= LARGEST_CACHED_READ ? ifReadable(() => memory.bytes(address, target.length)) : undefined;
  return cached ? cached.copy(target) : memory.read(address, target);
}

/** GetMetadata, which the DAC calls for an assembly whose metadata it cannot read from memory. */
function getMetadataMethod({ dump, binaries }: Target): bigint {
  return comMethod(
    ['str16', 'uint32_t', 'uint32_t', 'void *', 'uint32_t', 'uint32_t', 'uint32_t', 'void *', 'void *'],
    (path, timestamp, sizeOfImage, _mvid, rva, _flags, capacity, buffer, done) => {
      if (path === null) return HResult.invalidArgument;
      // Some versions give only the file's name.
      const recordedPath = dump.modules.find((it) => fileName(it.path) === path)?.path ?? path;
      const file = binaries.find(recordedPath, { kind: 'pe', timestamp, sizeOfImage });
      const image = file && new PeImage(file, 0, 'flat');
      const block = rva === 0 ? image?.metadata : { rva, size: capacity };
      if (!image || !block) return HResult.failed;
      return answerU32(
        done,
        image.bytes(block.rva, Math.min(block.size, capacity)).copy(nativeBytes(buffer, capacity)),
      );
    },
  );
}

/** The DAC passes null for a count that it does not want. */
function answerU32(result: bigint | null, value: number): number {
  if (result) nativeBytes(result, 4).writeUInt32LE(value);
  return HResult.ok;
}

function answerAddress(result: bigint, value: number): number {
  nativeBytes(result, 8).writeBigUInt64LE(BigInt(value));
  return HResult.ok;
}
