import { guidDigits } from '../../common/bytes.js';
import { hex } from '../../common/hex.js';
import type { DumpModule } from '../dump.js';
import type { Streams } from './streams.js';
import type { DumpedSystem } from './system.js';

const MODULE = { size: 108, base: 0, imageSize: 8, timestamp: 16, name: 20, versionInfo: 24, codeView: 76 };
const VERSION_INFO = { signature: 0, high: 8, low: 12 };
const VERSION_INFO_SIGNATURE = 0xfeef04bd;
const PDB_RECORD = { signature: 'RSDS', guid: 4, age: 20, size: 24 };
const BREAKPAD_ELF_RECORD = { signature: 'LEpB', buildId: 4 };
const LONGEST_CODE_VIEW = 256;

export function readModules(streams: Streams, system: DumpedSystem): DumpModule[] {
  return streams.list('modules', MODULE.size, 'modules').map((record) => ({
    path: streams.string(record.readUInt32LE(MODULE.name)),
    base: system.address(record, MODULE.base),
    size: record.readUInt32LE(MODULE.imageSize),
    mappings: [],
    timestamp: record.readUInt32LE(MODULE.timestamp),
    version: fileVersion(record.subarray(MODULE.versionInfo)),
    buildId: buildId(streams.located(record, MODULE.codeView, LONGEST_CODE_VIEW)),
  }));
}

function fileVersion(info: Buffer): string | undefined {
  if (info.readUInt32LE(VERSION_INFO.signature) !== VERSION_INFO_SIGNATURE) return undefined;
  const high = info.readUInt32LE(VERSION_INFO.high);
  const low = info.readUInt32LE(VERSION_INFO.low);
  return [high >>> 16, high & 0xffff, low >>> 16, low & 0xffff].join('.');
}

/** A PDB's GUID and age, or the ELF build id that Breakpad stores in their place. */
function buildId(codeView: Buffer): string | undefined {
  const signature = codeView.toString('latin1', 0, 4);
  if (signature === BREAKPAD_ELF_RECORD.signature)
    return codeView.toString('hex', BREAKPAD_ELF_RECORD.buildId) || undefined;
  if (signature !== PDB_RECORD.signature || codeView.length < PDB_RECORD.size) return undefined;
  return guidDigits(codeView, PDB_RECORD.guid) + hex(codeView.readUInt32LE(PDB_RECORD.age));
}
