// Finds the runtime of a Native AOT program through its debug header, and from there the compiler's tables.
import { DataError, ifReadable, OpenError } from '../../../common/errors.js';
import type { Extent } from '../../../common/extents.js';
import type { Address } from '../../../common/hex.js';
import { fileName } from '../../../common/paths.js';
import type { Memory } from '../../../minidump/memory.js';
import { tablesFor } from '../../layout/known-layouts.js';
import { Structs } from '../../layout/structs.js';
import { AOT_TABLES, AOT_VERSIONS } from '../../layout/tables/aot.js';
import { AotHeader, exportedAotHeader, searchAotHeader } from '../../target/aot-header.js';
import type { Target } from '../../target/target.js';

const FieldEntry = { size: 24, type: 0, field: 8, offset: 16 };
const GlobalEntry = { size: 16, name: 0, value: 8 };
const MOST_ENTRIES = 1000;
const READY_TO_RUN_SIGNATURE = 0x525452;
const LARGEST_SECTION = 1 << 28;
/** The name of .NET 8 for the part of a thread that the header describes. */
const OLD_THREAD_NAME = 'ThreadBuffer';

/** From ModuleHeaders.cs and MetadataBlob.cs in tools/Common/Internal/Runtime. */
export const SectionId = {
  gcStatics: 201,
  threadStatics: 202,
  typeMap: 301,
  arrayMap: 302,
  invokeMap: 306,
  fixups: 308,
  metadata: 313,
  stackTraceMap: 327,
} as const;

export class Program {
  readonly memory: Memory;
  readonly runtimeInstance: Address;
  /** Every method table leads to this, which tells it from other data. */
  readonly typeManager: Address;
  readonly managedCode: Extent;
  private readonly sections = new Map<number, Extent>();

  constructor(
    readonly target: Target,
    readonly structs: Structs,
    private readonly globals: ReadonlyMap<string, Address>,
  ) {
    this.memory = target.memory;
    const instance = (this.runtimeInstance = this.global('g_pTheRuntimeInstance'));
    const start = structs.pointer(instance, 'RuntimeInstance.m_pvManagedCodeStartRange');
    this.managedCode = { start, end: start + structs.u32(instance, 'RuntimeInstance.m_cbManagedCodeRange') };
    this.typeManager = structs.follow(instance, 'RuntimeInstance.m_TypeManagerList', 'TypeManagerEntry.m_pTypeManager');
    const header = structs.pointer(this.typeManager, 'TypeManager.m_pHeader');
    if (
      structs.u32(header, 'ReadyToRunHeader.Signature') !== READY_TO_RUN_SIGNATURE ||
      structs.u16(header, 'ReadyToRunHeader.MajorVersion') !== structs.constant('ReadyToRunVersion')
    ) {
      throw new DataError("the compiler's tables are not those of this version");
    }
    for (let index = 0; index < structs.u16(header, 'ReadyToRunHeader.NumberOfSections'); index++) {
      const row = header + structs.size('ReadyToRunHeader') + index * structs.size('ModuleInfoRow');
      const extent = {
        start: structs.pointer(row, 'ModuleInfoRow.Start'),
        end: structs.pointer(row, 'ModuleInfoRow.End'),
      };
      this.sections.set(structs.u32(row, 'ModuleInfoRow.SectionId'), extent);
    }
  }

  /** The header gives the address of the thing itself, and not that of a pointer to it. */
  global(name: string): Address {
    const address = this.globals.get(name);
    if (!address) throw new DataError(`the debug header lacks ${name}`);
    return address;
  }

  /** Empty if the compiler left the section out. */
  section(id: number): { readonly start: Address; readonly bytes: Buffer } {
    const { start, end } = this.sections.get(id) ?? { start: 0, end: 0 };
    if (end < start || end - start > LARGEST_SECTION) throw new DataError("the program's list of tables is damaged");
    return { start, bytes: end === start ? Buffer.alloc(0) : this.memory.bytes(start, end - start) };
  }

  isInSection(id: number, address: Address): boolean {
    const { start, end } = this.sections.get(id) ?? { start: 0, end: 0 };
    return address >= start && address < end;
  }

  /** Where the 32-bit distance that is stored at `slot` leads. */
  relative(slot: Address): Address {
    return slot + this.memory.i32(slot);
  }

  /** The address that an entry of a table gives by its index. */
  fixup(index: number): Address {
    return this.relative((this.sections.get(SectionId.fixups)?.start ?? 0) + index * Int32Array.BYTES_PER_ELEMENT);
  }
}

export function openProgram(target: Target): Program {
  const { dump, memory, runtimeModule } = target;
  const { os, architecture } = dump;
  const name = fileName(runtimeModule.path);
  if (os !== 'linux' || architecture !== 'x64') {
    throw new OpenError(
      `${dump.path} is a dump of a Native AOT process on ${os} ${architecture}, and sos reads those only on linux x64.\n` +
        "Use a native debugger with the app's symbols.",
    );
  }
  const header = exportedAotHeader(memory, runtimeModule) ?? searchAotHeader(dump.memory, runtimeModule);
  const version = header === undefined ? undefined : ifReadable(() => memory.u16(header + AotHeader.majorVersion));
  const lists =
    header && ifReadable(() => [AotHeader.fields, AotHeader.globals].map((at) => memory.pointer(header + at)));
  if (!lists || !lists.every((list) => memory.has(list))) {
    throw new OpenError(
      `${dump.path} is a dump of a Native AOT process, and lacks the debug header of ${name}, which only a full dump holds.\n` +
        'Take one with "createdump --full PID", or set DOTNET_DbgMiniDumpType=4 for the dump of a crash.',
    );
  }
  if (!memory.has(memory.pointer(lists[0]))) {
    throw new OpenError(
      `${dump.path} is a dump of a Native AOT process, and lacks the read-only data of ${name}.\n` +
        `Name the folder that holds that very build of ${name} with --binaries.`,
    );
  }
  for (const majorVersion of AOT_VERSIONS) {
    const program = ifReadable(() => {
      const platform = { majorVersion, os, architecture };
      const own = AOT_TABLES.filter(({ versions }) => versions?.includes(majorVersion) ?? true);
      if (!own.some(({ constants }) => constants?.DebugHeaderVersion === version)) return undefined;
      const tables = [...tablesFor(platform), ...own, { structs: readFields(memory, lists[0]) }];
      const structs = new Structs(memory, { ...platform, tables }, undefined);
      return new Program(target, structs, readGlobals(memory, lists[1]));
    });
    if (program) return program;
  }
  throw new OpenError(
    `sos reads the Native AOT programs of .NET ${AOT_VERSIONS.toReversed().join(', ')}; ${name} is of another version, ` +
      'had not started, or is damaged in the dump.',
  );
}

function readFields(memory: Memory, list: Address): Record<string, Record<string, number>> {
  const structs = new Map<string, Record<string, number>>();
  for (const entry of entriesOf(memory, list, FieldEntry.size)) {
    const [type, field] = [FieldEntry.type, FieldEntry.field].map((at) =>
      memory.terminatedUtf8(memory.pointer(entry + at)),
    );
    const struct = type === OLD_THREAD_NAME ? 'RuntimeThreadLocals' : type;
    structs.set(struct, { ...structs.get(struct), [field]: memory.u32(entry + FieldEntry.offset) });
  }
  return Object.fromEntries(structs);
}

function readGlobals(memory: Memory, list: Address): Map<string, Address> {
  const named = (entry: Address): [string, Address] => [
    memory.terminatedUtf8(memory.pointer(entry + GlobalEntry.name)),
    memory.pointer(entry + GlobalEntry.value),
  ];
  return new Map(entriesOf(memory, list, GlobalEntry.size).map(named));
}

/** A null name ends each list. */
function entriesOf(memory: Memory, list: Address, size: number): Address[] {
  const entries: Address[] = [];
  for (let entry = list; entries.length < MOST_ENTRIES && memory.pointer(entry) !== 0; entry += size)
    entries.push(entry);
  return entries;
}
