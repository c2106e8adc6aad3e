import { ifReadable } from '../../../common/errors.js';
import type { Address } from '../../../common/hex.js';
import { memoize } from '../../../common/memo.js';
import type { FrameRegisters } from '../../../images/unwind/frame-registers.js';
import type { VariableLocation, VariableRecord } from '../../access/stacks.js';
import { declaredVariables } from '../../shared/declared-variables.js';
import { isActiveStop } from '../../shared/frame-stop.js';
import { imagesOf } from '../../target/module-images.js';
import type { Target } from '../../target/target.js';
import type { CodeBlock } from '../code/code-map.js';
import type { BuiltinCode } from '../code/code.js';
import type { NativeVariable, VariablePlace } from '../code/debug-info.js';
import type { BuiltinModules } from '../modules.js';
import type { Structs } from '../../layout/structs.js';
import type { BuiltinTypes } from '../types/types.js';
import type { ManagedFrame } from './stack-walker.js';
import { X86Frame } from '../../../images/unwind/x86/method-frame.js';

const UNKNOWN = { kind: 'unknown' } as const;
const FIRST_VECTOR = 'FirstVectorRegisterInDebugInfo';

/** Joins what the compiler recorded of a method's variables with the registers of one frame. */
export class FrameVariables {
  constructor(
    private readonly structs: Structs,
    private readonly target: Target,
    private readonly code: BuiltinCode,
    private readonly modules: BuiltinModules,
    private readonly types: BuiltinTypes,
  ) {}

  of({ block, stop, registers }: ManagedFrame): VariableRecord[] {
    const recorded = this.recordedFor(block);
    // A return address may be where a variable's life ends or begins; what counts is the call before it.
    const offset = isActiveStop(stop) ? block.offset : block.offset - 1;
    return this.typesOf(block).map((methodTable, number) => {
      const live = recorded?.find((it) => it.number === number && it.start <= offset && offset < it.end);
      if (!live) return { methodTable, location: recorded ? { kind: 'optimizedAway' } : UNKNOWN };
      return { methodTable, location: ifReadable(() => this.locate(live, registers, block)) ?? UNKNOWN };
    });
  }

  private readonly recordedFor = memoize((block: CodeBlock) => ifReadable(() => this.code.variablesOf(block)));

  private readonly typesOf = memoize(({ methodDesc, start }: CodeBlock): Address[] => {
    const method = this.code.descs.at(methodDesc);
    if (!method) return [];
    const module = this.modules.module(method.module);
    const { variables } = declaredVariables(imagesOf(this.target), module, method.token, this.code.ilVersionAt(start));
    return variables.map((variable) => {
      if (variable.role === 'this') return method.methodTable;
      const { signature } = variable;
      const resolve = (): Address =>
        this.types.resolver.resolve(signature.kind === 'byref' ? signature.element : signature, {
          module: method.module,
          typeArguments: this.types.tables.typeArguments(method.methodTable),
          methodArguments: this.code.descs.instantiation(method),
        });
      return ifReadable(resolve) ?? 0;
    });
  });

  private locate(
    { places, isIndirect }: NativeVariable,
    registers: FrameRegisters,
    block: CodeBlock,
  ): VariableLocation {
    const parts = places.map((place) => this.locatePart(place, registers, block));
    const unreadable = parts.find(({ kind }) => kind !== 'memory' && kind !== 'register');
    if (unreadable || parts.length === 0) return unreadable ?? UNKNOWN;
    if (parts.length === 1 && !isIndirect) return parts[0];

    const wordBits = this.structs.pointerSize * 8;
    const [low, high] = parts.map((part) =>
      part.kind === 'memory'
        ? this.structs.memory.word(part.address)
        : part.kind === 'register'
          ? BigInt.asUintN(wordBits, part.bits)
          : 0n,
    );
    if (isIndirect) return { kind: 'memory', address: Number(low) };
    const name = parts.map((part) => (part.kind === 'register' ? part.name : 'stack')).join(':');
    return { kind: 'register', name, bits: low | (high << BigInt(wordBits)) };
  }

  private locatePart(place: VariablePlace, registers: FrameRegisters, block: CodeBlock): VariableLocation {
    const { registerNames, firstVectorRegister, architecture, stackPointer } = registers.machine.processor;
    const firstVector = this.structs.hasConstant(FIRST_VECTOR) ? this.structs.constant(FIRST_VECTOR) : Infinity;
    let register = place.kind === 'stack' ? place.baseRegister : place.register;
    if (register >= firstVector) register += firstVectorRegister - firstVector;
    else if (register >= firstVectorRegister || place.kind === 'floatRegister') return UNKNOWN;

    const name = registerNames.at(register);
    if (name === undefined) return UNKNOWN;
    // x86 code moves its stack pointer as it pushes arguments, and a variable's offset does not count those.
    if (architecture === 'x86' && place.kind === 'stack' && register === stackPointer) {
      const frame = new X86Frame(registers, block);
      return frame.isInBody ? { kind: 'memory', address: frame.base() + place.offset } : UNKNOWN;
    }
    const bits = registers.value(register);
    if (bits === undefined) return { kind: 'lostRegister', name };
    return place.kind === 'stack'
      ? { kind: 'memory', address: Number(bits) + place.offset }
      : { kind: 'register', name, bits };
  }
}
