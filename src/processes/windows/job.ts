import { windowsFunctions } from '../../common/win32.js';

const CURRENT_PROCESS = -1;
const JOB_OBJECT_BASIC_PROCESS_ID_LIST = 3;
const JOB_OBJECT_EXTENDED_LIMIT_INFORMATION = 9;
const JOB_OBJECT_LIMIT_BREAKAWAY_OK = 0x800;
/** JOBOBJECT_BASIC_PROCESS_ID_LIST and JOBOBJECT_EXTENDED_LIMIT_INFORMATION, from winnt.h. */
const IdList = { count: 4, ids: 8, idSize: 8 };
const Limits = { size: 144, flags: 16 };
const MOST_MEMBERS = 8192;

const kernel = windowsFunctions('kernel32.dll', {
  CreateJobObjectW: 'intptr_t(void *, void *)',
  SetInformationJobObject: 'int(intptr_t, int, void *, uint32_t)',
  AssignProcessToJobObject: 'int(intptr_t, intptr_t)',
  QueryInformationJobObject: 'int(intptr_t, int, void *, uint32_t, void *)',
});

/**
 * Puts this process into a new job object, which every process that descends from it later joins too. Returns a
 * function that gives the ids of those descendants. Undefined on other systems than Windows, and without koffi.
 */
export function enterJob(): (() => Set<number>) | undefined {
  const api = kernel();
  const job = api?.CreateJobObjectW(null, null);
  if (!api || !job || !api.AssignProcessToJobObject(job, CURRENT_PROCESS)) return undefined;
  // A program that asks to start a child outside the job would otherwise fail to start it.
  const limits = Buffer.alloc(Limits.size);
  limits.writeUInt32LE(JOB_OBJECT_LIMIT_BREAKAWAY_OK, Limits.flags);
  api.SetInformationJobObject(job, JOB_OBJECT_EXTENDED_LIMIT_INFORMATION, limits, limits.length);
  return () => {
    const list = Buffer.alloc(IdList.ids + MOST_MEMBERS * IdList.idSize);
    api.QueryInformationJobObject(job, JOB_OBJECT_BASIC_PROCESS_ID_LIST, list, list.length, null);
    const length = list.readUInt32LE(IdList.count);
    const ids = Array.from({ length }, (_, index) => list.readUInt32LE(IdList.ids + index * IdList.idSize));
    return new Set(ids.filter((id) => id !== process.pid));
  };
}
