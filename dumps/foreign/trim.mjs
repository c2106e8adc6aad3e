// Usage: node dumps/foreign/trim.mjs <full minidump> <reference text> <output.xz>
// Writes a copy of a full Windows dump of Shop that is small enough to commit. It keeps the process's own memory, the
// headers of all images, the metadata of assemblies, and the writable data of assemblies and the runtime. Of the rest of
// the images and the mapped files, it keeps the pages that sos reads for the commands below and in the reference text.
// Run `npm run build` first. Needs xz.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

const PAGE = 0x1000;
const Stream = { modules: 4, memory64: 9, regions: 16 };
const MODULE_SIZE = 108;
const SECTION = { size: 40, virtualSize: 8, address: 12, flags: 36, writable: 0x8000_0000 };
const REGION = { size: 48, length: 24, protection: 36, type: 40, readOnly: 2, mapped: 0x40000 };
const COM_DIRECTORY = 14;
/** An assembly up to this size is kept whole. */
const SMALL_ASSEMBLY = 0x10000;
const COMMANDS = [
  ...[
    'clrstack -all -a -r -f',
    'clrthreads -special',
    'eeversion',
    'sosstatus',
    'modules -v',
    'clrmodules -v',
    'eeheap',
  ],
  ...['dumpheap -stat -live', 'dominators', 'verifyheap', 'dumpasync -fields', 'deadlocks', 'threadpool', 'triage'],
  ...['finalizequeue', 'dumpexceptions', 'parallelstacks', 'maddress'],
];

const [input, reference, output] = process.argv.slice(2);
if (!output) {
  console.error('Usage: node dumps/foreign/trim.mjs <full minidump> <reference text> <output.xz>');
  process.exit(2);
}
const file = fs.readFileSync(input);

function directoryEntry(type) {
  const entries = Array.from({ length: file.readUInt32LE(8) }, (_, index) => file.readUInt32LE(12) + index * 12);
  return entries.find((entry) => file.readUInt32LE(entry) === type);
}
const streamAt = (type) => file.readUInt32LE(directoryEntry(type) + 8);

/** Every page of memory, with its place in the file. Addresses are sign-extended in a 32-bit dump. */
const list = streamAt(Stream.memory64);
const dataStart = file.readUInt32LE(list + 8);
const pages = new Map();
for (let index = 0, offset = dataStart; index < file.readUInt32LE(list); index++) {
  const [start, length] = [file.readBigUInt64LE(list + 16 + index * 16), file.readUInt32LE(list + 24 + index * 16)];
  for (let at = 0; at < length; at += PAGE, offset += PAGE) pages.set(start + BigInt(at), offset);
}

/** The parts of an image that are kept whatever sos reads, as pairs of an RVA and a size. */
function keptParts(base, size, isRuntime) {
  const u32 = (rva) => file.readUInt32LE(pages.get(base + BigInt(rva - (rva % PAGE))) + (rva % PAGE));
  const header = u32(0x3c);
  const optional = header + 24;
  const directories = optional + ((u32(optional) & 0xffff) === 0x10b ? 96 : 112);
  const cliHeader = u32(directories + COM_DIRECTORY * 8);
  if (cliHeader === 0 && !isRuntime) return [[0, PAGE]];
  if (cliHeader !== 0 && size <= SMALL_ASSEMBLY) return [[0, size]];
  const sections = Array.from(
    { length: u32(header + 4) >>> 16 },
    (_, index) => optional + (u32(header + 20) & 0xffff) + index * SECTION.size,
  );
  const writable = sections.filter((section) => u32(section + SECTION.flags) & SECTION.writable);
  return [
    [0, PAGE],
    ...writable.map((section) => [u32(section + SECTION.address), u32(section + SECTION.virtualSize)]),
    ...(cliHeader === 0
      ? []
      : [
          [cliHeader, 72],
          [u32(cliHeader + 8), u32(cliHeader + 12)],
        ]),
  ];
}

/** The pages of the file, counted from `dataStart`, that the commands read. */
async function pagesRead() {
  const read = new Set();
  const { readSync } = fs;
  fs.readSync = (descriptor, target, at, length, position) => {
    const count = readSync(descriptor, target, at, length, position);
    const first = Math.floor((position - dataStart) / PAGE);
    // A search through a whole module is no sign that its pages are needed.
    if (count <= 4 * PAGE) for (let page = first; page * PAGE < position - dataStart + count; page++) read.add(page);
    return count;
  };
  syncBuiltinESMExports();
  const { openDump } = await import('../../dist/index.js');
  const dump = await openDump(input);
  const asked = fs.readFileSync(reference, 'utf8').match(/(?<=^> )(?!setsymbolserver|exit).*/gm);
  for (const command of [...asked, ...COMMANDS]) await dump.run(command);
  await dump.close();
  return read;
}

const dropped = new Set();
const modules = streamAt(Stream.modules);
for (let index = 0; index < file.readUInt32LE(modules); index++) {
  const record = modules + 4 + index * MODULE_SIZE;
  const [base, size] = [file.readBigUInt64LE(record), file.readUInt32LE(record + 8)];
  const name = file.readUInt32LE(record + 20);
  const path = file.toString('utf16le', name + 4, name + 4 + file.readUInt32LE(name));
  const parts = keptParts(base, size, path.endsWith('coreclr.dll'));
  for (let rva = 0; rva < size; rva += PAGE)
    if (!parts.some(([start, length]) => rva + PAGE > start && rva < start + length)) dropped.add(base + BigInt(rva));
}
const regions = streamAt(Stream.regions);
for (let index = 0; index < file.readUInt32LE(regions + 8); index++) {
  const record = regions + 16 + index * REGION.size;
  const field = (offset) => file.readUInt32LE(record + offset);
  if (field(REGION.type) !== REGION.mapped || field(REGION.protection) !== REGION.readOnly) continue;
  for (let at = 0; at < field(REGION.length); at += PAGE) dropped.add(file.readBigUInt64LE(record) + BigInt(at));
}
const read = await pagesRead();
const kept = [...pages].filter(([address, offset]) => !dropped.has(address) || read.has((offset - dataStart) / PAGE));

const ranges = [];
for (const [address] of kept) {
  const last = ranges.at(-1);
  if (last && last[0] + last[1] === address) last[1] += BigInt(PAGE);
  else ranges.push([address, BigInt(PAGE)]);
}
// The new list follows the other streams, and the memory follows the list.
const newStart = dataStart + 16 + ranges.length * 16;
const newList = Buffer.from(BigUint64Array.from([BigInt(ranges.length), BigInt(newStart), ...ranges.flat()]).buffer);
file.writeUInt32LE(newList.length, directoryEntry(Stream.memory64) + 4);
file.writeUInt32LE(dataStart, directoryEntry(Stream.memory64) + 8);
const trimmed = Buffer.concat([
  file.subarray(0, dataStart),
  newList,
  ...kept.map(([, offset]) => file.subarray(offset, offset + PAGE)),
]);
fs.writeFileSync(output, execFileSync('xz', ['-6e', '--stdout'], { input: trimmed, maxBuffer: Infinity }));
