import { DataError } from '../../common/errors.js';
import type { Dump } from '../../minidump/dump.js';
import { ARM64 } from './arm64.js';
import type { Processor } from './frame-registers.js';
import { X64_UNIX, X64_WINDOWS } from './x64.js';
import { X86 } from './x86/processor.js';

export function processorOf({ os, architecture }: Pick<Dump, 'os' | 'architecture'>): Processor {
  if (architecture === 'x64') return os === 'windows' ? X64_WINDOWS : X64_UNIX;
  if (architecture === 'arm64') return ARM64;
  if (architecture === 'x86') return X86;
  throw new DataError(`stacks cannot be walked on ${architecture}`);
}
