import type { Address } from '../../../common/hex.js';
import type { Structs } from '../../layout/structs.js';

const CALLS = ['UnboxingStub', 'InstantiatingStub', 'StoreTailCallArgs', 'CallTailCallTarget'] as const;
const LATER = ['VirtualStaticMethodDispatch', 'DelegateShuffleThunk', 'Delegate_Invoke', 'AsyncResume'] as const;
const DATA = ['COMtoCLR', 'StructMarshal', 'Array', 'MulticastDelegate_Invoke'] as const;

/** The two numberings of the runtime's ILStubType (vm/method.hpp), which both start at 1. */
const KINDS = {
  1: ['PInvoke', 'CLRtoCOM', 'ReversePInvoke', ...DATA, 'WrapperDelegate_Invoke', ...CALLS, ...LATER],
  2: [...Array<string>(4).fill('PInvoke'), 'ReversePInvoke', 'CLRtoCOM', ...DATA, ...CALLS, ...LATER, 'CLRtoCOM_Event'],
} as const;

/** The name that the runtime gives to this kind of IL stub. Its own text is in its file, which some dumps leave out. */
export function ilStubName(structs: Structs, stub: Address): string {
  const type = structs.u32(stub, 'StoredSigMethodDesc.ExtendedFlags') & structs.constant('ILStubTypeMask');
  const kinds = KINDS[structs.constant('ILStubTypeVersion') as keyof typeof KINDS];
  return type >= 1 && type <= kinds.length ? `IL_STUB_${kinds[type - 1]}` : 'IL_STUB';
}
