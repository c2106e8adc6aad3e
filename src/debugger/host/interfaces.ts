// The methods of ICorDebug that sos calls, by their slots in src/coreclr/inc/cordebug.idl of dotnet/runtime.
import { address, bool, u32, u64 } from '../../dac/microsoft/com/layout.js';
import { comInterface, constant, integer, out, pointer } from '../../dac/microsoft/com/signature.js';

/** Another object, or 0. Pass it to `borrow`. */
const object = out(u64);

export const Unknown = comInterface('00000000-0000-0000-c000-000000000046', { AddRef: [1] });

/** Terminate is left out, because it deadlocks while a callback waits for the event loop. */
export const Debug = comInterface('3d6f5f61-7538-11d3-8d5b-00104b35e7ef', {
  Initialize: [3],
  SetManagedHandler: [5, pointer],
  DebugActiveProcess: [8, integer, constant(0), object],
});

export const Process = comInterface('3d6f5f64-7538-11d3-8d5b-00104b35e7ef', {
  Stop: [3, constant(0)],
  Continue: [4, constant(0)],
  HasQueuedCallbacks: [6, constant(0), out(bool)],
  EnumerateThreads: [7, object],
  SetAllThreadsDebugState: [8, integer, constant(0)],
  Detach: [9],
  GetThread: [15, integer, object],
  ReadMemory: [21, integer, integer, pointer, out(address)],
  WriteMemory: [22, integer, integer, pointer, out(address)],
  EnableLogMessages: [24, integer],
});

export const Process5 = comInterface('21e9d9c0-fcb8-11df-8cff-0800200c9a66', { GetObject: [6, integer, object] });

export const Process8 = comInterface('2e6f28c1-85eb-4141-80ad-0a90944b9639', {
  EnableExceptionCallbacksOutsideOfMyCode: [3, integer],
});

/** Every enumerator of objects has this form. */
export const Enumerator = comInterface('cc7bcb01-8a68-11d2-983c-0000f808342d', {
  Next: [7, constant(1), object, out(u32)],
});

export const Thread = comInterface('938c6d66-7fb6-4f69-b389-425b8987329b', {
  GetID: [4, out(u32)],
  GetAppDomain: [6, object],
  SetDebugState: [7, integer],
  GetCurrentException: [10, object],
  CreateStepper: [12, object],
  GetActiveFrame: [15, object],
  GetRegisterSet: [16, object],
  CreateEval: [17, object],
});

export const Thread3 = comInterface('f8544ec3-5e4e-46c7-8d3e-a52b8405b1f5', { CreateStackWalk: [3, object] });

export const StackWalk = comInterface('a0647de9-55de-4816-929c-385271c64cf7', {
  GetContext: [3, integer, integer, out(u32), pointer],
  Next: [5],
  GetFrame: [6, object],
});

export const RegisterSet = comInterface('cc7bcb0b-8a68-11d2-983c-0000f808342d', {
  GetThreadContext: [6, integer, pointer],
});

export const IlFrame = comInterface('03e26311-4f76-11d3-88c6-006097945418', {
  GetFunction: [5, object],
  GetIP: [11, out(u32), out(u32)],
  SetIP: [12, integer],
  GetArgument: [16, integer, object],
  CanSetIP: [19, integer],
});

export const NativeFrame = comInterface('03e26314-4f76-11d3-88c6-006097945418', {
  GetCode: [4, object],
  GetIP: [11, out(u32)],
  GetLocalMemoryValue: [16, integer, integer, pointer, object],
});

export const Module = comInterface('dba2d8c1-e5c5-4069-8c13-10a7c6abf43d', {
  GetBaseAddress: [4, out(address)],
  GetName: [6, integer, out(u32), pointer],
  EnableClassLoadCallbacks: [8, integer],
  GetFunctionFromToken: [9, integer, object],
  GetClassFromToken: [11, integer, object],
});

export const Module2 = comInterface('7fcc5fb5-49c0-41de-9938-3b88b5b9add7', {
  SetJMCStatus: [3, integer, constant(0), constant(0)],
  SetJITCompilerFlags: [5, integer],
  GetJITCompilerFlags: [6, out(u32)],
});

export const Method = comInterface('cc7bcaf3-8a68-11d2-983c-0000f808342d', {
  GetModule: [3, object],
  GetClass: [4, object],
  GetToken: [5, out(u32)],
  GetILCode: [6, object],
  GetNativeCode: [7, object],
});

export const Method2 = comInterface('ef0c490b-94c3-4e4d-b629-ddc134c532d8', { SetJMCStatus: [3, integer] });

export const Code = comInterface('cc7bcaf4-8a68-11d2-983c-0000f808342d', {
  GetAddress: [5, out(address)],
  GetSize: [6, out(u32)],
  CreateBreakpoint: [7, integer, object],
});

export const Breakpoint = comInterface('cc7bcae8-8a68-11d2-983c-0000f808342d', { Activate: [3, integer] });

export const Stepper = comInterface('cc7bcaec-8a68-11d2-983c-0000f808342d', {
  Deactivate: [4],
  SetInterceptMask: [5, integer],
  SetUnmappedStopMask: [6, integer],
  Step: [7, integer],
  StepRange: [8, integer, pointer, integer],
  StepOut: [9],
  SetRangeIL: [10, integer],
});

export const Stepper2 = comInterface('c5b6e9c3-e7d1-4a8e-873b-7f047f0706f7', { SetJMC: [3, integer] });

const VALUE = { GetSize: [4, out(u32)], GetAddress: [5, out(address)] } as const;

export const Value = comInterface('cc7bcaf7-8a68-11d2-983c-0000f808342d', VALUE);

export const Value2 = comInterface('5e0b54e7-d88a-4626-9420-a691e0a78b49', { GetExactType: [3, object] });

export const GenericValue = comInterface('cc7bcaf8-8a68-11d2-983c-0000f808342d', {
  ...VALUE,
  GetValue: [7, pointer],
  SetValue: [8, pointer],
});

const REFERENCE = { ...VALUE, GetValue: [8, out(address)], SetValue: [9, integer], Dereference: [10, object] } as const;

export const ReferenceValue = comInterface('cc7bcaf9-8a68-11d2-983c-0000f808342d', REFERENCE);

export const HandleValue = comInterface('029596e8-276b-46a1-9821-732e96bbb00b', { ...REFERENCE, Dispose: [13] });

export const ObjectValue = comInterface('18ad3d6e-b7d2-11d2-bd04-0000f80849bd', {
  ...VALUE,
  GetFieldValue: [8, pointer, integer, object],
});

export const HeapValue2 = comInterface('e3ac4d6c-9cb7-43e6-96cc-b21540e5083c', { CreateHandle: [3, integer, object] });

export const Class = comInterface('cc7bcaf5-8a68-11d2-983c-0000f808342d', {
  GetModule: [3, object],
  GetToken: [4, out(u32)],
});

export const Class2 = comInterface('b008ea8d-7ab1-43f7-bb20-fbb5a04038ae', {
  GetParameterizedType: [3, integer, integer, pointer, object],
});

export const Type = comInterface('d613f0bb-ace1-4c19-bd72-e4c08d5da7f5', {
  GetClass: [4, object],
  GetBase: [7, object],
});

export const AppDomain2 = comInterface('096e81d5-ecda-4202-83f5-c65980a9ef75', {
  GetArrayOrPointerType: [3, integer, integer, pointer, object],
});

export const Eval = comInterface('cc7bcaf6-8a68-11d2-983c-0000f808342d', {
  Abort: [9],
  GetResult: [10, object],
  CreateValue: [12, integer, constant(0), object],
});

export const Eval2 = comInterface('fb0d9ce7-be66-4683-9d32-a42a04e2fd91', {
  CallParameterizedFunction: [3, pointer, integer, pointer, integer, pointer],
  NewParameterizedObject: [5, pointer, integer, pointer, integer, pointer],
  NewParameterizedObjectNoConstructor: [6, pointer, integer, pointer],
  NewStringWithLength: [8, pointer, integer],
});

/** IStream, of objidl.idl. */
export const Stream = comInterface('0000000c-0000-0000-c000-000000000046', { Read: [3, pointer, integer, out(u32)] });
