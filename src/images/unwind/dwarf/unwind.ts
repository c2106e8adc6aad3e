import { DataError } from '../../../common/errors.js';
import { type Address, prefixedHex } from '../../../common/hex.js';
import type { FrameRegisters } from '../frame-registers.js';
import type { FrameDescription } from './eh-frame.js';
import { evaluate } from './expression.js';
import { type Rule, rulesAt } from './rules.js';

/** The caller's registers by the rules at `address`; undefined where they say that there is no caller. */
export function unwindByDescription(
  registers: FrameRegisters,
  description: FrameDescription,
  address: Address,
): FrameRegisters | undefined {
  const { memory, processor } = registers.machine;
  const { dwarfColumns, calleeSaved, stackPointer, linkRegister } = processor;
  const { cfa: cfaRule, columns } = rulesAt(description, address);
  const returnRule = columns.get(description.returnColumn);
  if (returnRule?.kind === 'undefined') return undefined;

  const registerOf = (column: number): number => {
    const register = dwarfColumns.get(column);
    if (register === undefined) throw new DataError(`the unwind data for ${prefixedHex(address)} is damaged`);
    return register;
  };
  // Without a link register, the return column stands for the instruction pointer.
  const valueOf = (column: number): Address =>
    column === description.returnColumn && linkRegister === undefined
      ? registers.ip
      : registers.pointer(registerOf(column));
  const cfa = cfaRule.expression
    ? evaluate(cfaRule.expression, memory, valueOf)
    : valueOf(cfaRule.column) + cfaRule.offset;
  const resultOf = (rule: Extract<Rule, { isValue: boolean }>): Address =>
    rule.kind === 'offset' ? cfa + rule.offset : evaluate(rule.expression, memory, valueOf, cfa);

  const caller = registers.acrossCall();
  caller.sp = cfa;
  for (const [column, rule] of columns) {
    const register = dwarfColumns.get(column);
    if (register === stackPointer) {
      if (rule.kind === 'register') caller.sp = valueOf(rule.column);
      else if (rule.kind !== 'undefined') caller.sp = rule.isValue ? resultOf(rule) : memory.pointer(resultOf(rule));
    } else if (register !== undefined && (description.isSignalFrame || calleeSaved.includes(register))) {
      if (rule.kind === 'register') caller.move(register, registers, registerOf(rule.column));
      else if (rule.kind === 'undefined' || rule.isValue) caller.lose(register);
      else caller.restore(register, resultOf(rule));
    }
  }

  if (!returnRule || returnRule.kind === 'register') {
    caller.returnTo(registers.required(registerOf(returnRule?.column ?? description.returnColumn)));
  } else {
    caller.returnTo(returnRule.isValue ? BigInt(resultOf(returnRule)) : memory.u64(resultOf(returnRule)));
  }
  return caller;
}
