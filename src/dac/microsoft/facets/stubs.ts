import { ifReadable } from '../../../common/errors.js';
import type { StubRegion } from '../../stubs/processor.js';
import type { StubOwner } from '../../stubs/stub-runtime.js';
import type { Dac } from '../sos/load-dac.js';

const RUNTIME_STUB = 6;
const LONGEST_LABEL = 256;

/** By the label in `CLRStub[label]@address`, which .NET 11 gives bare. A precode gets its method's name instead. */
const REGIONS: Readonly<Partial<Record<string, StubRegion>>> = {
  JumpStub: 'jump',
  VSD_LookupStub: 'lookup',
  VSD_DispatchStub: 'dispatch',
  VSD_ResolveStub: 'resolve',
  VSD_VTableStub: 'vtable',
  StubLinkStub: 'linked',
  WrapperStub: 'linked',
  ShuffleThunk: 'linked',
  MethodCallThunk: 'delayLoad',
};

export function stubOwner({ sos, dataProcess }: Dac): StubOwner {
  return {
    regionAt(address) {
      if (ifReadable(() => dataProcess.GetAddressType(address)) !== RUNTIME_STUB) return undefined;
      const name = Buffer.alloc(LONGEST_LABEL * 2);
      ifReadable(() => dataProcess.GetRuntimeNameByAddress(address, LONGEST_LABEL, name));
      return REGIONS[/^(?:CLRStub\[)?(\w+)[\]\0]/.exec(name.toString('utf16le'))?.[1] ?? ''] ?? 'interleaved';
    },
    appDomain: () => sos.GetAppDomainList(),
  };
}
