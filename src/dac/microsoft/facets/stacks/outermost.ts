// The DAC's walk ends at the outermost managed frame, and does not tell which native code called that.
import { DataError } from '../../../../common/errors.js';
import { prefixedHex } from '../../../../common/hex.js';
import { FrameRegisters } from '../../../../images/unwind/frame-registers.js';
import { nativeCodeOf } from '../../../../images/unwind/native-code.js';
import { processorOf } from '../../../../images/unwind/processors.js';
import { threadState } from '../../../../minidump/context.js';
import type { Registers } from '../../../../minidump/dump.js';
import type { FrameRecord } from '../../../access/stacks.js';
import { structsOfVersion } from '../../../target/structs-of-version.js';
import type { Dac } from '../../sos/load-dac.js';

export function callerOfOutermost(dac: Dac, { ip, methodDesc, isActive }: FrameRecord, known: Registers): Registers {
  const { dump, memory } = dac.target;
  const processor = processorOf(dump);
  const registers = FrameRegisters.ofThread({ processor, memory, thread: threadState(dump.architecture, known) });
  const native = nativeCodeOf(dac.target);
  if (native.moduleAt(ip)) return native.callerOf({ registers, isActive })?.registers.known() ?? {};

  const { start } = dac.sos.GetCodeHeaderData(ip);
  const structs = structsOfVersion(dac.target);
  // A pointer to the header lies just before compiled code.
  const header = memory.pointer(start - memory.pointerSize);
  if (structs.pointer(header, 'RealCodeHeader.MethodDesc') !== methodDesc) {
    throw new DataError(`the unwind data of the code at ${prefixedHex(ip)} was not found`);
  }
  // An outermost frame is never a funclet, and the method's body starts where its first entry says.
  const entry = header + structs.offset('RealCodeHeader.UnwindInfos');
  return processor.unwind(registers, start - memory.u32(entry), entry, isActive).known();
}
