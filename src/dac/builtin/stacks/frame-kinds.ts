import { DataError } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import type { Structs } from '../../layout/structs.js';

/** How a kind of Frame keeps the registers of the managed code that it interrupted. */
type Storage =
  | 'inlinedCall'
  | 'transitionBlock'
  | 'helper'
  | 'resumable'
  | 'faulting'
  | 'thrown'
  | 'funcEval'
  | 'hijack'
  | 'tailCall'
  | 'none';

export const STORAGE: Readonly<Record<string, Storage>> = {
  InlinedCallFrame: 'inlinedCall',
  ResumableFrame: 'resumable',
  RedirectedThreadFrame: 'resumable',
  FaultingExceptionFrame: 'faulting',
  SoftwareExceptionFrame: 'thrown',
  FuncEvalFrame: 'funcEval',
  HijackFrame: 'hijack',
  HelperMethodFrame: 'helper',
  HelperMethodFrame_1OBJ: 'helper',
  HelperMethodFrame_2OBJ: 'helper',
  HelperMethodFrame_3OBJ: 'helper',
  HelperMethodFrame_PROTECTOBJ: 'helper',
  TailCallFrame: 'tailCall',
  MulticastFrame: 'transitionBlock',
  PInvokeCalliFrame: 'transitionBlock',
  PrestubMethodFrame: 'transitionBlock',
  CallCountingHelperFrame: 'transitionBlock',
  StubDispatchFrame: 'transitionBlock',
  ExternalMethodFrame: 'transitionBlock',
  DynamicHelperFrame: 'transitionBlock',
  CLRToCOMMethodFrame: 'transitionBlock',
  ComPlusMethodFrame: 'transitionBlock',
  ComMethodFrame: 'none',
  ComPrestubMethodFrame: 'none',
  ProtectByRefsFrame: 'none',
  ProtectValueClassFrame: 'none',
  DebuggerClassInitMarkFrame: 'none',
  DebuggerSecurityCodeMarkFrame: 'none',
  DebuggerExitFrame: 'none',
  DebuggerU2MCatchHandlerFrame: 'none',
  ExceptionFilterFrame: 'none',
};

const MOST_SLOTS = 256;

/** The kinds of Frame by the word that a Frame starts with, which is a number from .NET 10 on and a vtable before. */
export function frameKinds(structs: Structs): Map<Address, string> {
  const having = (suffix: 'Identifier' | 'VtableDistance'): string[] =>
    Object.keys(STORAGE).filter((kind) => structs.hasConstant(`${kind}${suffix}`));
  const numbered = having('Identifier');
  if (numbered.length > 0) return new Map(numbered.map((kind) => [structs.constant(`${kind}Identifier`), kind]));
  const anchor = appDomainVtableSlot(structs);
  return new Map(
    having('VtableDistance').map((kind) => [
      structs.dacTableEntry(anchor + structs.constant(`${kind}VtableDistance`)),
      kind,
    ]),
  );
}

/** In g_dacTable the vtables follow the variables, whose number changes from patch to patch. */
export function appDomainVtableSlot(structs: Structs): number {
  const vtable = structs.memory.pointer(structs.global('AppDomain'));
  for (let slot = 0; slot < MOST_SLOTS; slot++) if (structs.dacTableEntry(slot) === vtable) return slot;
  throw new DataError("the runtime's list of frame kinds was not found");
}
