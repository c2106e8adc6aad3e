// A function with the usual prolog and epilog has only a few counts in its entry, from which both follow.
import { type Address, alignUp } from '../../common/hex.js';
import { type Arm64UnwindInfo, atEnd, bits, D8, damaged, FP, LR, type Step, X19 } from './arm64-unwind-info.js';

const Form = { record: 0, whole: 1, laterPart: 2 };
const Chain = { none: 0, savesLr: 1, signed: 2, plain: 3 };
const MOST_INTEGERS = 10;
const HOMED_PAIRS = 4;
const LARGEST_PUSH = 512;
const LARGEST_SUBTRACTION = 4080;

/** `data` is the second word of a RUNTIME_FUNCTION. */
export function isPacked(data: number): boolean {
  return bits(data, 0, 2) !== Form.record;
}

export function packedLength(data: number): number {
  return bits(data, 2, 11);
}

export function unpack(data: number, entry: Address): Arm64UnwindInfo {
  const [form, floatField, integerCount] = [bits(data, 0, 2), bits(data, 13, 3), bits(data, 16, 4)];
  const [homedPairs, chain, frameSize] = [bits(data, 20, 1) * HOMED_PAIRS, bits(data, 21, 2), bits(data, 23, 9) * 16];
  const integers = [...run(X19, integerCount), ...(chain === Chain.savesLr ? [LR] : [])];
  const floats = run(D8, floatField === 0 ? 0 : floatField + 1);
  const savedSize = alignUp((integers.length + floats.length + 2 * homedPairs) * 8, 16);
  if (form > Form.laterPart || integerCount > MOST_INTEGERS || frameSize < savedSize) throw damaged(entry);

  const homing = Array.from({ length: homedPairs }, (): Step => ({}));
  const saves = [...inPairs(integers, 0), ...inPairs(floats, integers.length * 8), ...homing];
  // The first store makes room for all, except that no instruction pushes x19 together with lr.
  if (integerCount === 1 && chain === Chain.savesLr) saves.unshift({ release: savedSize });
  else if (saves.length > 0) saves[0] = { ...saves[0], release: savedSize };

  const steps = [...(chain === Chain.signed ? [{}] : []), ...saves, ...locals(frameSize - savedSize, chain)].reverse();
  if (form === Form.laterPart) return { prolog: { steps, own: 0 }, epilogs: [] };
  const epilog = steps.filter((step) => step.belowFrame === undefined && !homing.includes(step));
  return {
    prolog: { steps, own: steps.length },
    epilogs: [atEnd({ steps: epilog, own: epilog.length }, packedLength(data))],
  };
}

function locals(size: number, chain: number): Step[] {
  const subtractions = [Math.min(size, LARGEST_SUBTRACTION), size - LARGEST_SUBTRACTION]
    .filter((release) => release > 0)
    .map((release) => ({ release }));
  if (chain < Chain.signed) return subtractions;
  const registers = [FP, LR];
  return [
    ...(size <= LARGEST_PUSH ? [{ registers, release: size }] : [...subtractions, { registers }]),
    { belowFrame: 0 },
  ];
}

function run(first: number, count: number): number[] {
  return Array.from({ length: count }, (_, index) => first + index);
}

function inPairs(registers: readonly number[], offset: number): Step[] {
  return run(0, Math.ceil(registers.length / 2)).map((pair) => ({
    registers: registers.slice(2 * pair, 2 * pair + 2),
    offset: offset + 16 * pair,
  }));
}
