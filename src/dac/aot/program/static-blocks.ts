// Statics that hold references lie in one object for each class. Thread statics lie in such objects too, most of them
// together in one for each thread. See StartupCodeHelpers.cs and ThreadStatics.cs under nativeaot.
import type { Address } from '../../../common/hex.js';
import { followList } from '../../../common/linked-list.js';
import { elementSlots, objectsIn } from './objects.js';
import { type Program, SectionId } from './program.js';

export function gcStaticBlocks(program: Program): Address[] {
  const { start, bytes } = program.section(SectionId.gcStatics);
  const width = Int32Array.BYTES_PER_ELEMENT;
  const blockAt = (_: unknown, index: number): Address =>
    program.memory.pointer(program.relative(start + index * width));
  return Array.from({ length: Math.floor(bytes.length / width) }, blockAt);
}

/** The places in a thread's native record that hold its thread statics: the array of modules, and the shared blocks. */
export function threadStaticRoots({ structs }: Program, thread: Address): { modules: Address; shared: Address[] } {
  const first = structs.pointer(thread, 'RuntimeThreadLocals.m_pInlinedThreadLocalStatics');
  const roots = followList('thread statics', first, (root) => structs.pointer(root, 'InlinedThreadStaticRoot.m_next'));
  return {
    modules: thread + structs.offset('RuntimeThreadLocals.m_pThreadLocalStatics'),
    shared: Array.from(roots, (root) => root + structs.offset('InlinedThreadStaticRoot.m_threadStaticsBase')),
  };
}

/** The objects in which a thread's thread statics lie, and the arrays that lead to them. */
export function threadStaticObjects(program: Program, thread: Address): { blocks: Address[]; arrays: Address[] } {
  const { memory } = program;
  const { modules, shared } = threadStaticRoots(program, thread);
  const outer = memory.pointer(modules);
  const inner = objectsIn(memory, outer);
  return {
    blocks: [...shared.flatMap((slot) => memory.pointer(slot) || []), ...inner.flatMap((it) => objectsIn(memory, it))],
    arrays: outer ? [outer, ...inner] : [],
  };
}

/** A class's index is its place in the module's array, or the negative of its offset in the shared block. */
export function threadStaticBlock(program: Program, thread: Address, index: number): Address {
  const { memory } = program;
  const { modules, shared } = threadStaticRoots(program, thread);
  const [ofProgram = 0] = index < 0 ? [] : objectsIn(memory, memory.pointer(modules));
  const slot = index < 0 ? shared.at(0) : elementSlots(memory, ofProgram).at(index);
  return slot ? memory.pointer(slot) : 0;
}
