// One line program of .debug_line, up to DWARF 4.
import { partitionPoint } from '../../common/search.js';
import { SectionReader } from './section-reader.js';

const Opcode = { extended: 0, copy: 1, advancePc: 2, advanceLine: 3, setFile: 4, constAddPc: 8, fixedAdvancePc: 9 };
const Extended = { endSequence: 1, setAddress: 2 };
const LAST_OPCODE = 255;
const NEWEST_VERSION = 4;
/** The state is noted after this many bytes of the program, so that a search runs no more than that. */
const CHECKPOINT_BYTES = 512;

export interface LineRow {
  readonly address: number;
  readonly file: string;
  readonly line: number;
}

interface State {
  /** Of the next opcode. */
  at: number;
  address: number;
  file: number;
  line: number;
}

export class LineTable {
  private readonly reader: SectionReader;
  private readonly files = [''];
  private readonly instructionSize: number;
  private readonly lineBase: number;
  private readonly lineRange: number;
  private readonly operandCounts: Buffer;
  /** Each is the state just after a row. They are in the order of their addresses. */
  private readonly checkpoints: State[] = [];

  constructor(section: Buffer, offset: number) {
    const head = new SectionReader(section, '.debug_line', offset);
    const reader = (this.reader = new SectionReader(section.subarray(0, head.fixed(4) + head.at), head.name, head.at));
    const version = reader.fixed(2);
    const program = reader.fixed(4) + reader.at;
    this.instructionSize = reader.u8();
    reader.take(version < NEWEST_VERSION ? 1 : 2);
    this.lineBase = (reader.u8() << 24) >> 24;
    this.lineRange = reader.u8();
    this.operandCounts = reader.bytes.subarray(reader.take(reader.u8() - 1), reader.at);
    if (version > NEWEST_VERSION || this.lineRange === 0) throw reader.damaged();
    this.readFiles();

    const state = { at: program, address: 0, file: 1, line: 1 };
    let due = 0;
    while (state.at < reader.bytes.length) {
      if (!this.advance(state)) due = 0;
      else if (state.at >= due) due = this.checkpoints[this.checkpoints.push({ ...state }) - 1].at + CHECKPOINT_BYTES;
    }
    this.checkpoints.sort((a, b) => a.address - b.address);
  }

  /** The last row at or before a linked address. Undefined if no sequence holds the address. */
  rowAt(address: number): LineRow | undefined {
    const { checkpoints } = this;
    const index = partitionPoint(checkpoints.length, (each) => checkpoints[each].address > address) - 1;
    if (index < 0) return undefined;
    const state = { ...checkpoints[index] };
    for (;;) {
      const row = { address: state.address, file: this.files[state.file] ?? '', line: state.line };
      const isRow = this.advance(state);
      if (state.address > address) return row;
      if (!isRow) return undefined;
    }
  }

  private readFiles(): void {
    const { reader } = this;
    const folders = [''];
    for (let folder = reader.text(); folder !== ''; folder = reader.text()) folders.push(`${folder}/`);
    for (let name = reader.text(); name !== ''; name = reader.text()) {
      const [folder] = [reader.unsigned(), reader.unsigned(), reader.unsigned()];
      this.files.push(name.startsWith('/') ? name : (folders[folder] ?? '') + name);
    }
  }

  /** Runs to the next row. False where a sequence ends, and then the address is that of its end. */
  private advance(state: State): boolean {
    const { reader, operandCounts, lineRange, instructionSize } = this;
    const firstSpecial = operandCounts.length + 1;
    let isRow: boolean | undefined;
    for (reader.at = state.at; isRow === undefined && reader.at < reader.bytes.length;) {
      const opcode = reader.u8();
      if (opcode >= firstSpecial) {
        state.address += Math.floor((opcode - firstSpecial) / lineRange) * instructionSize;
        state.line += this.lineBase + ((opcode - firstSpecial) % lineRange);
        isRow = true;
      } else if (opcode === Opcode.constAddPc) {
        state.address += Math.floor((LAST_OPCODE - firstSpecial) / lineRange) * instructionSize;
      } else if (opcode === Opcode.copy) isRow = true;
      else if (opcode === Opcode.advancePc) state.address += reader.unsigned() * instructionSize;
      else if (opcode === Opcode.advanceLine) state.line += reader.signed();
      else if (opcode === Opcode.setFile) state.file = reader.unsigned();
      else if (opcode === Opcode.fixedAdvancePc) state.address += reader.fixed(2);
      else if (opcode === Opcode.extended) isRow = this.runExtended(state);
      else for (let count = operandCounts[opcode - 1]; count > 0; count--) reader.unsigned();
    }
    state.at = reader.at;
    return isRow ?? false;
  }

  private runExtended(state: State): false | undefined {
    const { reader } = this;
    const operandSize = reader.unsigned() - 1;
    const opcode = reader.u8();
    if (opcode === Extended.setAddress) state.address = reader.fixed(operandSize);
    else reader.take(operandSize);
    if (opcode !== Extended.endSequence) return undefined;
    state.file = state.line = 1;
    return false;
  }
}
