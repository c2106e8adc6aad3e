// Arguments are checked before the dump is opened, so an address that names a register has to wait for its value.
import { CommandError, UsageError } from '../../common/errors.js';
import { hex, prefixedHex } from '../../common/hex.js';
import { suggestion } from '../../common/suggest.js';
import type { Architecture, Registers } from '../../minidump/dump.js';
import type { Session } from '../../session/session.js';

/** `$rsp` as in GDB, `@rsp` and `@$ip` as in WinDbg. */
export const REGISTER = /(?<=^|[+-])(?:@\$?|\$)(?!(?:exception|result)\b)([a-z]\w*)/gi;

const ALIASES: Partial<Record<Architecture, Partial<Record<string, string>>>> = {
  x64: { pc: 'rip', ip: 'rip', sp: 'rsp', csp: 'rsp', fp: 'rbp', eflags: 'rflags' },
  x86: { pc: 'eip', ip: 'eip', sp: 'esp', csp: 'esp', fp: 'ebp' },
  arm64: { ip: 'pc', csp: 'sp', x29: 'fp', x30: 'lr' },
  arm: { ip: 'pc', csp: 'sp' },
};

/** What `asAddress` throws at a register. */
export class RegisterInAddress extends UsageError {}

/** Stands in a command's input until `withRegisters` parses the word again. */
export class PendingAddress {
  constructor(
    readonly word: string,
    readonly parse: (word: string) => unknown,
  ) {}
}

/** Where the dump keeps the registers of a fault apart, the thread that crashed has those. */
export function currentRegisters({ dump: { exception }, currentThread }: Session): Registers {
  if (!currentThread) throw new CommandError('the dump has no threads.');
  const { osId } = currentThread;
  const registers = (exception?.osThreadId === osId ? exception.registers : undefined) ?? currentThread.registers;
  if (Object.keys(registers).length === 0)
    throw new CommandError(`the dump has no registers for thread 0x${hex(osId)}.`);
  return registers;
}

export function withRegisters(input: Readonly<Record<string, unknown>>, session: Session): Record<string, unknown> {
  const resolve = ({ word, parse }: PendingAddress): unknown => {
    const plain = word.replace(REGISTER, (_, name: string) => prefixedHex(registerValue(session, name.toLowerCase())));
    try {
      return parse(plain);
    } catch (error) {
      throw error instanceof UsageError ? new CommandError(`${word}: ${error.message}.`) : error;
    }
  };
  return Object.fromEntries(
    Object.entries(input).map(([name, value]) => [name, value instanceof PendingAddress ? resolve(value) : value]),
  );
}

export function registerValue(session: Session, name: string): bigint {
  const { architecture } = session.dump;
  const registers = new Map(Object.entries(currentRegisters(session)));
  const value = registers.get(ALIASES[architecture]?.[name] ?? name);
  if (value !== undefined) return value;
  const nearest = suggestion(name, [...registers.keys()]);
  throw new CommandError(`this ${architecture} dump has no register ${name}.${nearest} "registers" lists them.`);
}
