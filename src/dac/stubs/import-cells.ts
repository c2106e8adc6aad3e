import { ifReadable } from '../../common/errors.js';
import type { Address } from '../../common/hex.js';
import { memoize, perOwner } from '../../common/memo.js';
import { importCells } from '../../images/pe/ready-to-run.js';
import type { ModuleRecord } from '../access/modules.js';
import { imagesOf } from '../target/module-images.js';
import { importName, isCall } from './import-names.js';
import type { StubRuntime } from './stub-runtime.js';

const RVA_SIZE = 4;

export interface ImportCell {
  /** Undefined if the dump lacks the signature, or the metadata that it refers to. */
  readonly name: string | undefined;
}

const imports = perOwner(({ target, facets }: StubRuntime) => ({
  modules: facets.modules.list().filter(({ layout }) => layout === 'mapped'),
  sectionsOf: memoize((module: ModuleRecord) => {
    const image = imagesOf(target).image(module);
    return (image && ifReadable(() => importCells(image)))?.filter(({ holdsCode }) => holdsCode) ?? [];
  }),
}));

/** The cell at this address, if ReadyToRun code calls through it. */
export function importCellAt(runtime: StubRuntime, address: Address): ImportCell | undefined {
  const { memory } = runtime.target;
  const { modules, sectionsOf } = imports(runtime);
  const module = modules.find(({ imageBase, imageSize }) => address >= imageBase && address < imageBase + imageSize);
  if (!module) return undefined;
  const rva = address - module.imageBase;
  const section = sectionsOf(module).find(({ start, end }) => rva >= start && rva < end);
  if (!section || (rva - section.start) % memory.pointerSize !== 0) return undefined;
  const entry = module.imageBase + section.signatures + ((rva - section.start) / memory.pointerSize) * RVA_SIZE;
  const signature = ifReadable(() => module.imageBase + memory.u32(entry));
  if (signature === undefined || !memory.has(signature)) return { name: undefined };
  return isCall(memory.u8(signature)) ? { name: ifReadable(() => importName(runtime, module, signature)) } : undefined;
}

export function isHeldByImportCell(runtime: StubRuntime, address: Address): boolean {
  const { modules, sectionsOf } = imports(runtime);
  return modules.some((module) =>
    sectionsOf(module).some(({ start, end }) => {
      const cells = ifReadable(() => runtime.target.memory.bytes(module.imageBase + start, end - start));
      return cells?.includes(
        Buffer.from(BigUint64Array.of(BigInt(address)).buffer, 0, runtime.target.memory.pointerSize),
      );
    }),
  );
}
