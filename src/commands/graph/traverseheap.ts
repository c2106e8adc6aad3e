import { hex } from '../../common/hex.js';
import { graphOf } from '../../heap/graph/object-graph.js';
import { rootNodesOf } from '../../heap/graph/root-nodes.js';
import type { ManagedProcess } from '../../heap/managed-process.js';
import { filteredObjects } from '../../heap/walk/heap-filter.js';
import { TypeTotals } from '../../heap/walk/type-totals.js';
import { defineCommand } from '../framework/command.js';
import { asText, flag, required } from '../framework/parameters.js';
import { counted } from '../framework/text.js';
import { checkExportFile, writeExportFile } from './export-file.js';

/** How a file in either format begins. */
const EARLIER_EXPORT = /^(\ufeff)?(t 1 0 |(<\?xml[^>]*>\s*)?<gcheap>)/;

interface ExportedObject {
  readonly id: number;
  readonly address: string;
  readonly typeId: number;
  readonly size: number;
  readonly members: readonly string[];
}

interface HeapExport {
  /** The id of a type is its place here, counted from 1. */
  readonly typeNames: readonly string[];
  readonly roots: readonly { readonly kind: string; readonly address: string }[];
  readonly objects: Iterable<ExportedObject>;
}

export default defineCommand({
  summary: "Write the heap's types, roots, objects and references to a file for CLR Profiler",
  details: ['A file that exists is replaced only if it is empty or an earlier export, so no dump can be overwritten.'],
  needs: 'runtime',
  writesFile: true,
  parameters: { xml: flag('Write XML'), filename: required(asText, 'The file to write') },

  run({ xml, filename }, { clr }) {
    checkExportFile(filename, EARLIER_EXPORT);
    const totals = new TypeTotals(clr.types);
    for (const batch of filteredObjects(clr, {})) totals.add(batch);
    const types = totals.list();
    const { cells } = graphOf(clr);
    const heap = {
      typeNames: types.map(({ type }) => type.name.replace(/[\p{Cc}\ufffe\uffff]/gu, '?')),
      roots: rootNodesOf(clr).map(({ root, node }) => ({
        kind: root.kind === 'threadStatic' ? 'handle' : root.kind,
        address: addressText(cells.addressOf(node)),
      })),
      objects: objectsOf(clr, new Map(types.map(({ type }, place) => [type.index, place + 1]))),
    };
    writeExportFile(filename, xml ? xmlLines(heap) : profilerLines(heap));
    const objectCount = types.reduce((sum, { count }) => sum + count, 0);
    return { path: filename, typeCount: types.length, rootCount: heap.roots.length, objectCount };
  },

  text: ({ path, typeCount, rootCount, objectCount }) => [
    `Wrote ${counted(objectCount, 'object')} of ${counted(typeCount, 'type')} and ${counted(rootCount, 'root')} to ${path}.`,
  ],
});

function addressText(address: number): string {
  return `0x${hex(address, 16)}`;
}

function* objectsOf(clr: ManagedProcess, typeIds: ReadonlyMap<number, number>): Generator<ExportedObject> {
  const graph = graphOf(clr);
  let id = 0;
  for (const { count, addresses, sizes, types } of filteredObjects(clr, {})) {
    for (let index = 0; index < count; index++) {
      const members: string[] = [];
      const edgeCount = graph.edgesOf(graph.nodeOf(addresses[index]));
      for (let edge = 0; edge < edgeCount; edge++)
        members.push(addressText(graph.cells.addressOf(graph.targets[edge])));
      const typeId = typeIds.get(types[index]) ?? 0;
      yield { id: ++id, address: addressText(addresses[index]), typeId, size: sizes[index], members };
    }
  }
}

function* profilerLines({ typeNames, roots, objects }: HeapExport): Generator<string> {
  yield* typeNames.map((name, place) => `t ${place + 1} 0 ${name}`);
  yield* ['', ['r', ...roots.map(({ address }) => address)].join(' ')];
  for (const { id, address, typeId, size, members } of objects) {
    yield `n ${id} 1 ${typeId} ${size}\n! 1 ${address} ${id}`;
    yield `o ${address} ${typeId} ${size} ${members.map((member) => ` ${member}`).join('')}`;
  }
}

function* xmlLines({ typeNames, roots, objects }: HeapExport): Generator<string> {
  const escaped = (text: string): string => text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
  yield* ['<gcheap>', '  <types>'];
  yield* typeNames.map((name, place) => `    <type id="${place + 1}" name="${escaped(name)}" />`);
  yield* ['  </types>', '  <roots>'];
  yield* roots.map(({ kind, address }) => `    <root kind="${kind}" address="${address}" />`);
  yield* ['  </roots>', '  <objects>'];
  for (const { address, typeId, size, members } of objects) {
    yield `    <object address="${address}" typeid="${typeId}" size="${size}"${members.length > 0 ? '>' : ' />'}`;
    for (const member of members) yield `      <member address="${member}" />`;
    if (members.length > 0) yield '    </object>';
  }
  yield* ['  </objects>', '</gcheap>'];
}
