// The records of System.Runtime.CompilerServices.ClassConstructorRunner, which runs static constructors.
import type { Address } from '../../common/hex.js';
import type { ConstructorLock } from '../access/native-records.js';
import type { ThreadRecord } from '../access/threads.js';
import type { CoreClasses } from './core-classes.js';
import { elementSlots } from './program/objects.js';

const RUNNER = 'System.Runtime.CompilerServices.ClassConstructorRunner';

/** The static constructor that a thread waits for another to finish. */
export function awaitedConstructors(
  core: CoreClasses,
  threads: readonly ThreadRecord[],
  thread: Address,
): ConstructorLock[] {
  const { memory } = core.sources.program;
  const symbols = core.sources.symbols();
  const [record, handle, constructor] = ['BlockingRecord', 'CctorHandle', 'Cctor'].map((name) => `${RUNNER}+${name}`);
  if (!symbols || core.type(record) === 0) return [];
  const managedId = threads.find(({ address }) => address === thread)?.managedId;
  const records = elementSlots(memory, memory.pointer(core.staticSlot(record, 's_blockingRecords')), core.size(record));
  const own = records.filter((each) => memory.i32(each + core.offset(record, 'ManagedThreadId')) === managedId);
  return own.flatMap((each) => {
    const blockedOn = each + core.offset(record, 'BlockedOn');
    const entries = elementSlots(
      memory,
      memory.pointer(blockedOn + core.offset(handle, '_array')),
      core.size(constructor),
    );
    const entry = entries.at(memory.i32(blockedOn + core.offset(handle, '_index')));
    if (entry === undefined) return [];
    const holder = threads.find((it) => it.managedId === memory.i32(entry + core.offset(constructor, 'HoldingThread')));
    // A class's record of its constructor is the word before its statics.
    const statics = memory.pointer(entry + core.offset(constructor, '_pContext')) + memory.pointerSize;
    const [name = ''] = Array.from(symbols.debug.symbols().nonGcStatics).find(([, at]) => at === statics) ?? [];
    return holder && holder.address !== thread ? { holder: holder.address, methodTable: symbols.typeNamed(name) } : [];
  });
}
