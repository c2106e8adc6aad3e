import type { Extent } from '../../common/extents.js';
import type { Address } from '../../common/hex.js';
import type { Instance } from '../../dac/microsoft/com/signature.js';
import type { Token } from '../../images/metadata/tokens.js';
import { CONTEXT_LAYOUTS, decodeRegisters, encodeContext } from '../../minidump/context.js';
import { Code, IlFrame, Method, Module, NativeFrame, StackWalk, type Thread, Thread3, Unknown } from './interfaces.js';
import { borrow, cast, type ObjectId, tryCast, unlessRefused } from './objects.js';

/** CORDBG_S_AT_END_OF_STACK */
const END_OF_STACK = 0x131324;
/** MAPPING_EXACT and MAPPING_APPROXIMATE of CorDebugMappingResult. The others are the prolog, the epilog and no IL. */
const MAPPED = 0x10 | 0x20;

export interface Frame {
  readonly module: ObjectId;
  readonly token: Token;
  /** Undefined in code that belongs to no IL. */
  readonly ilOffset: number | undefined;
  readonly ip: Address;
  readonly code: Extent;
  /** Tells this call from others on its thread. A caller's is higher. */
  readonly stackEnd: Address;
}

/** A frame of ICorDebug's, which dies when the program runs again. */
export interface LiveFrame {
  readonly frame: Instance<typeof IlFrame>;
  readonly stackEnd: Address;
}

/** The frames that have IL, the innermost first. */
export function* ilFramesOf(thread: Instance<typeof Thread>): Generator<LiveFrame> {
  const walk = unlessRefused(() => borrow(StackWalk, cast(thread, Thread3).CreateStackWalk()));
  if (!walk) return;
  const { flags, registers } = CONTEXT_LAYOUTS.x64;
  const context = encodeContext('x64', {});
  for (let isAtEnd = false; !isAtEnd;) {
    const frame = unlessRefused(() => tryCast(borrow(Unknown, walk.GetFrame()), IlFrame));
    isAtEnd = (unlessRefused(() => walk.Next()) ?? END_OF_STACK) === END_OF_STACK;
    if (!frame) continue;
    // GetStackRange moves with the stack pointer, as in a prolog. The caller's stack pointer does not.
    unlessRefused(() => walk.GetContext(flags, context.length, context));
    yield { frame, stackEnd: Number(decodeRegisters(registers, context).rsp) };
  }
}

export function describeFrame({ frame, stackEnd }: LiveFrame): Frame {
  const method = borrow(Method, frame.GetFunction());
  const [ilOffset, mapping] = frame.GetIP();
  const native = cast(frame, NativeFrame);
  const code = borrow(Code, native.GetCode());
  const start = code.GetAddress();
  return {
    module: Number(borrow(Module, method.GetModule()).pointer),
    token: method.GetToken(),
    ilOffset: mapping & MAPPED ? ilOffset : undefined,
    ip: start + native.GetIP(),
    code: { start, end: start + code.GetSize() },
    stackEnd,
  };
}

/** The frame of the same call as an earlier `Frame`, which may have been in one of that method's catch blocks. */
export function findAgain(thread: Instance<typeof Thread>, earlier: Frame): Instance<typeof IlFrame> | undefined {
  for (const live of ilFramesOf(thread)) {
    if (live.stackEnd < earlier.stackEnd) continue;
    const { module, token } = describeFrame(live);
    if (module === earlier.module && token === earlier.token) return live.frame;
  }
  return undefined;
}
