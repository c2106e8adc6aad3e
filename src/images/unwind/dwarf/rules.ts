// Runs a function's call frame instructions up to an address, to learn where its caller's registers are.
import type { Address } from '../../../common/hex.js';
import type { Cursor } from './cursor.js';
import type { FrameDescription } from './eh-frame.js';

/** Offsets count from the CFA, the stack pointer before the call. `isValue`: the result is the register, not its place. */
export type Rule =
  | { readonly kind: 'undefined' }
  | { readonly kind: 'register'; readonly column: number }
  | { readonly kind: 'offset'; readonly offset: number; readonly isValue: boolean }
  | { readonly kind: 'expression'; readonly expression: Cursor; readonly isValue: boolean };

export interface Rules {
  cfa: { readonly column: number; readonly offset: number; readonly expression?: Cursor };
  /** By DWARF's register numbers. A register without a rule has not changed. */
  readonly columns: Map<number, Rule>;
}

/** These keep an operand in their low six bits. */
const Short = { advance: 0x40, offset: 0x80, restore: 0xc0, mask: 0xc0 } as const;
const Op = {
  nop: 0,
  setLocation: 1,
  advance1: 2,
  advance2: 3,
  advance4: 4,
  offset: 5,
  restore: 6,
  undefined: 7,
  sameValue: 8,
  register: 9,
  rememberState: 10,
  restoreState: 11,
  cfa: 12,
  cfaRegister: 13,
  cfaOffset: 14,
  cfaExpression: 15,
  expression: 16,
  signedOffset: 17,
  signedCfa: 18,
  signedCfaOffset: 19,
  valueOffset: 20,
  signedValueOffset: 21,
  valueExpression: 22,
  toggleSigning: 0x2d,
  argumentsSize: 0x2e,
} as const;
const MOST_COLUMNS = 128;
const MOST_REMEMBERED = 64;

export function rulesAt(description: FrameDescription, address: Address): Rules {
  const none: Rules = { cfa: { column: -1, offset: 0 }, columns: new Map() };
  const initial = run(description, description.initialInstructions.copy(), Infinity, none);
  return run(description, description.instructions.copy(), address, initial);
}

const copyOf = ({ cfa, columns }: Rules): Rules => ({ cfa, columns: new Map(columns) });

function run(description: FrameDescription, code: Cursor, address: Address, initial: Rules): Rules {
  const { codeAlignment, dataAlignment } = description;
  const remembered: Rules[] = [];
  let rules = copyOf(initial);
  let location = description.start;

  const set = (column: number, rule: Rule | undefined): void => {
    if (column < 0 || column >= MOST_COLUMNS) throw code.damaged();
    if (rule) rules.columns.set(column, rule);
    else rules.columns.delete(column);
  };
  const restore = (column: number): void => set(column, initial.columns.get(column));
  const atOffset = (factor: number, isValue = false): Rule => ({
    kind: 'offset',
    offset: factor * dataAlignment,
    isValue,
  });

  while (!code.isDone && location <= address) {
    const byte = code.u8();
    const operand = byte & ~Short.mask;
    switch (byte & Short.mask || byte) {
      case Short.advance:
        location += operand * codeAlignment;
        break;
      case Op.advance1:
      case Op.advance2:
      case Op.advance4:
        location += Number(code.fixed(2 ** (byte - Op.advance1))) * codeAlignment;
        break;
      case Op.setLocation:
        location = code.pointer(description.pointerEncoding);
        break;
      case Short.offset:
        set(operand, atOffset(code.unsigned()));
        break;
      case Op.offset:
      case Op.valueOffset:
        set(code.unsigned(), atOffset(code.unsigned(), byte === Op.valueOffset));
        break;
      case Op.signedOffset:
      case Op.signedValueOffset:
        set(code.unsigned(), atOffset(code.signed(), byte === Op.signedValueOffset));
        break;
      case Short.restore:
        restore(operand);
        break;
      case Op.restore:
        restore(code.unsigned());
        break;
      case Op.undefined:
        set(code.unsigned(), { kind: 'undefined' });
        break;
      case Op.sameValue:
        set(code.unsigned(), undefined);
        break;
      case Op.register:
        set(code.unsigned(), { kind: 'register', column: code.unsigned() });
        break;
      case Op.expression:
      case Op.valueExpression:
        set(code.unsigned(), {
          kind: 'expression',
          expression: code.part(code.unsigned()),
          isValue: byte === Op.valueExpression,
        });
        break;
      case Op.rememberState:
        if (remembered.push(copyOf(rules)) > MOST_REMEMBERED) throw code.damaged();
        break;
      case Op.restoreState: {
        const earlier = remembered.pop();
        if (!earlier) throw code.damaged();
        rules = earlier;
        break;
      }
      case Op.cfa:
        rules.cfa = { column: code.unsigned(), offset: code.unsigned() };
        break;
      case Op.signedCfa:
        rules.cfa = { column: code.unsigned(), offset: code.signed() * dataAlignment };
        break;
      case Op.cfaRegister:
        rules.cfa = { column: code.unsigned(), offset: rules.cfa.offset };
        break;
      case Op.cfaOffset:
        rules.cfa = { ...rules.cfa, offset: code.unsigned() };
        break;
      case Op.signedCfaOffset:
        rules.cfa = { ...rules.cfa, offset: code.signed() * dataAlignment };
        break;
      case Op.cfaExpression:
        rules.cfa = { ...rules.cfa, expression: code.part(code.unsigned()) };
        break;
      case Op.argumentsSize:
        code.unsigned();
        break;
      case Op.toggleSigning: // A signature is taken off every return address.
      case Op.nop:
        break;
      default:
        throw code.damaged();
    }
  }
  return rules;
}
