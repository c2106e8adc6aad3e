// Where no DAC can run, what the compiler left in the core library checks our reading of calls and of GC info.
import { expect } from 'vitest';
import { byRefMap, bySignature } from '../../src/dac/builtin/roots/transition-frames.js';
import { ifReadable } from '../../src/common/errors.js';
import { encodingOf } from '../../src/images/gc-info/encoding.js';
import { GcInfo } from '../../src/images/gc-info/gc-info.js';

const IMPORT_SECTIONS = 101;

/** The compiled methods of the core library, in the builtin engine's terms. */
function coreBlocks({ modules, types, code }: any): any[] {
  return modules
    .loadedTypes(types.type(types.wellKnown().object).module)
    .flatMap(({ methodTable }) => [...code.descs.introducedBy(methodTable)])
    .map((method) => code.method(method)?.nativeCode)
    .flatMap((start) => (start && code.map.blockAt(start)) || []);
}

/** Each call through an import cell has a map of its references, and a cell that is bound tells the method. */
export function expectArgumentsAsMapped(runtime: any): void {
  const { structs, code, stubs } = runtime;
  const { image } = code.map.rangeSectionAt(coreBlocks(runtime).find(({ kind }) => kind === 'readyToRun').start);
  const table = image.section(IMPORT_SECTIONS);
  const held = (parts: any[]) =>
    parts.filter(({ kind }) => kind === 'reference' || kind === 'interior').sort((a, b) => a.offset - b.offset);
  let compared = 0;
  for (let section = table.address; section < table.address + table.size; section += structs.size('ImportSection')) {
    if (structs.u32(section, 'ImportSection.AuxiliaryData') === 0) continue;
    const start = image.base + structs.u32(section, 'ImportSection.SectionVirtualAddress');
    for (
      let cell = start;
      cell < start + structs.u32(section, 'ImportSection.SectionSize');
      cell += structs.pointerSize
    ) {
      const target = structs.memory.pointer(cell);
      if (image.isThunk(target)) continue;
      const { methodDesc, hops } = stubs.trace(target);
      // Any other stub may move the arguments.
      if (!methodDesc || hops.some(({ kind }) => !/precode|counting/i.test(kind))) continue;
      const ours = ifReadable(() => bySignature(runtime, methodDesc, false));
      if (!ours) continue;
      expect(held(ours), code.methodName(methodDesc)).toEqual(held(byRefMap(runtime, cell)!));
      compared++;
    }
  }
  expect(compared).toBeGreaterThan(200);
}

/** A safe point follows BL, BLR or a tail call's BR. Only x19 to x28 outlive a call, and x0 and x1 may hold its result. */
export function expectArm64SafePointsAtCalls(runtime: any): void {
  const { memory } = runtime.structs;
  const isCall = (word: number) => word >>> 26 === 0b100101 || (word & 0xffdffc1f) >>> 0 === 0xd61f0000;
  const isLost = ({ base, register }: any) => base === 'register' && register > 1 && (register < 19 || register > 28);
  const wrong: number[] = [];
  let checked = 0;
  for (const { start, size, gcInfo, gcInfoVersion } of coreBlocks(runtime)) {
    const info = new GcInfo(memory, gcInfo, encodingOf('arm64', gcInfoVersion));
    for (let offset = 4; offset <= size && info.header.ranges.length === 0; offset += 4) {
      const live = info.liveAt(offset, 'call');
      if (!live) continue;
      if (!isCall(memory.u32(start + offset - 4)) || live.some(isLost)) wrong.push(start + offset);
      checked++;
    }
  }
  expect(wrong).toEqual([]);
  expect(checked).toBeGreaterThan(1000);
}
