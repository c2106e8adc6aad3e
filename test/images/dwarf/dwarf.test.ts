import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { openKiosk } from '../../../dumps/lib/kiosk.mjs';
import { run } from '../../../dumps/lib/tools.mjs';
import { LineTable } from '../../../src/images/dwarf/line-table.js';
import { Attribute, DwarfUnit } from '../../../src/images/dwarf/unit.js';
import { ElfSections } from '../../../src/images/elf/sections.js';
import { ModuleFile } from '../../../src/images/locate/module-file.js';
import { hasProgram } from '../../support/needs.js';

function openSymbols() {
  const path = join(openKiosk().binaries, 'Kiosk.dbg');
  const file = ModuleFile.open(path)!;
  onTestFinished(() => file.close());
  return { path, sections: new ElfSections(file) };
}

describe.skipIf(!hasProgram('readelf'))('the symbols of a Native AOT program', () => {
  it('have the entries that readelf lists', () => {
    const { path, sections } = openSymbols();
    const listed = run('readelf', ['--debug-dump=info', '--dwarf-depth=2', path]);
    const expected = Array.from(listed.matchAll(/^ <1><(\w+)>.*\(DW_TAG.*\n(?:.*DW_AT_name +: (?:\(.*?\): )?(.*))?/gm));
    const unit = DwarfUnit.of(sections, /NetRuntime/)!;
    const entries = unit.children(unit.root).map((entry) => [entry.toString(16), unit.text(entry, Attribute.name)]);
    expect(entries.length).toBeGreaterThan(1000);
    expect(entries).toEqual(expected.map(([, offset, name]) => [offset, name]));
  });

  it('have the lines that readelf decodes', () => {
    const { path, sections } = openSymbols();
    const decoded = run('readelf', ['--wide', '--debug-dump=decodedline', path]).matchAll(/^(\S+) +(\d+) +(0x\w+)/gm);
    // Of several rows at one address, the last holds.
    const rows = new Map(Array.from(decoded, ([, file, line, address]) => [Number(address), `${file}:${line}`]));
    // The compiler ends its sequence at the last row.
    rows.delete(Math.max(...rows.keys()));
    const table = new LineTable(sections.bytes('.debug_line'), 0);
    const ours = Array.from(rows.keys(), (address) => table.rowAt(address));
    expect(rows.size).toBeGreaterThan(1000);
    expect(ours.map((row) => `${row?.file.split('/').at(-1)}:${row?.line}`)).toEqual([...rows.values()]);
  });
});
