import { lazy } from '../../common/memo.js';
import type { NativeRecordAccess } from '../access/native-records.js';
import type { Structs } from '../layout/structs.js';
import type { Target } from '../target/target.js';
import { ThreadTypes } from './thread-types.js';
import { type WaitFacets, WaitRecords } from './waits.js';

/** One reader serves both engines. */
export function nativeRecords({ dump }: Target, facets: WaitFacets, structs: () => Structs): NativeRecordAccess {
  const waits = lazy(() => new WaitRecords(structs(), dump, facets));
  const threadTypes = lazy(() => new ThreadTypes(structs(), dump, facets.threads));
  return {
    monitorWait: (thread, stackPointer) => waits().monitorWait(thread, stackPointer),
    constructorLocks: (thread) => waits().constructorLocks(thread),
    mutexOwner: (innerOsId, word) => waits().mutexOwner(innerOsId, word),
    pthreadMutexOwner: (mutex) => waits().pthreadMutexOwner(mutex),
    criticalSectionOwner: (word) => waits().criticalSectionOwner(word),
    threadType: (osId) => threadTypes().of(osId),
    comFlags(teb) {
      const record = structs().pointer(teb, 'TEB.ReservedForOle');
      return record && structs().u32(record, 'SOleTlsData.Flags');
    },
    suspendedAt: (resumeInfo) => structs().pointer(resumeInfo, 'AsyncResumeInfo.DiagnosticIP'),
    fieldIdentity: (fieldDesc) => ({
      methodTable: structs().pointer(fieldDesc, 'FieldDesc.MTOfEnclosingClass'),
      key: structs().u32(fieldDesc, 'FieldDesc.DWord1'),
    }),
  };
}
