// Remakes dumps/kiosk. It needs the .NET SDK, objcopy and a core_pattern of "core".
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync, constants } from 'node:zlib';
import { specNamed } from './lib/catalogue.mjs';
import { refuseLocalPaths } from './lib/committed.mjs';
import { makeFresh } from './lib/fresh.mjs';
import { KIOSK_FILES, KIOSK_FOLDER } from './lib/kiosk.mjs';
import { neutralFolder, run } from './lib/tools.mjs';

/** Only the first unit of these is the managed code's. The others describe the runtime's C++. */
const SECTIONS_OF_UNITS = ['.debug_info', '.debug_line'];
const KEPT_SECTIONS = [...SECTIONS_OF_UNITS, '.debug_abbrev', '.debug_str'];
const LENGTH_SIZE = 4;
const WINDOW_BITS = 24;

/** The sections are left inflated, so that the fuzzer's changes reach the readers of DWARF. */
function managedSymbols(path) {
  const folder = neutralFolder();
  try {
    const file = join(folder, 'symbols');
    run('objcopy', ['--decompress-debug-sections', path, file]);
    const changes = SECTIONS_OF_UNITS.flatMap((name) => {
      run('objcopy', ['--dump-section', `${name}=${join(folder, name)}`, file]);
      const section = readFileSync(join(folder, name));
      writeFileSync(join(folder, name), section.subarray(0, LENGTH_SIZE + section.readUInt32LE()));
      return ['--update-section', `${name}=${join(folder, name)}`];
    });
    const removals = ['.debug_*', ...KEPT_SECTIONS.map((name) => `!${name}`)].flatMap((it) => ['--remove-section', it]);
    const unused = ['_lsda*', '_ZN*', '__Str_*', '__writableData*', 'S_P_*'].flatMap((it) => ['--strip-symbol', it]);
    run('objcopy', [...changes, ...removals, '--wildcard', ...unused, file]);
    return readFileSync(file);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

const { path, binaries, facts } = await makeFresh(specNamed('kiosk'));
const [, program, symbols] = KIOSK_FILES.map((name) => join(binaries, name));
mkdirSync(KIOSK_FOLDER, { recursive: true });
for (const [index, bytes] of [readFileSync(path), readFileSync(program), managedSymbols(symbols)].entries()) {
  refuseLocalPaths(KIOSK_FILES[index], bytes);
  const packed = brotliCompressSync(bytes, { params: { [constants.BROTLI_PARAM_LGWIN]: WINDOW_BITS } });
  writeFileSync(join(KIOSK_FOLDER, `${KIOSK_FILES[index]}.br`), packed);
}
writeFileSync(join(KIOSK_FOLDER, 'facts.json'), `${JSON.stringify(facts, null, 1)}\n`);
