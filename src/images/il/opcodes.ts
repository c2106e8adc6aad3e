/** How an opcode's operand is stored. */
export type OperandEncoding =
  | 'none'
  | 'int8'
  | 'uint8'
  | 'int32'
  | 'int64'
  | 'float32'
  | 'float64'
  | 'variable8'
  | 'variable16'
  | 'target8'
  | 'target32'
  | 'switch'
  | 'token';

export interface Opcode {
  name: string;
  encoding: OperandEncoding;
}

/** The first byte of the two-byte opcodes. */
export const OPCODE_ESCAPE = 0xfe;

const BRANCHES = 'br brfalse brtrue beq bge bgt ble blt bne.un bge.un bgt.un ble.un blt.un';

/** Runs of consecutive opcodes that share an encoding: the first one's value, then the names (ECMA-335 III.1.2.1). */
const RUNS: [number, OperandEncoding, string][] = [
  [0x00, 'none', 'nop break ldarg.0 ldarg.1 ldarg.2 ldarg.3'],
  [0x06, 'none', 'ldloc.0 ldloc.1 ldloc.2 ldloc.3 stloc.0 stloc.1 stloc.2 stloc.3'],
  [0x0e, 'variable8', 'ldarg.s ldarga.s starg.s ldloc.s ldloca.s stloc.s'],
  [0x14, 'none', 'ldnull ldc.i4.m1 ldc.i4.0 ldc.i4.1 ldc.i4.2 ldc.i4.3 ldc.i4.4 ldc.i4.5 ldc.i4.6 ldc.i4.7 ldc.i4.8'],
  [0x1f, 'int8', 'ldc.i4.s'],
  [0x20, 'int32', 'ldc.i4'],
  [0x21, 'int64', 'ldc.i8'],
  [0x22, 'float32', 'ldc.r4'],
  [0x23, 'float64', 'ldc.r8'],
  [0x25, 'none', 'dup pop'],
  [0x27, 'token', 'jmp call calli'],
  [0x2a, 'none', 'ret'],
  [0x2b, 'target8', BRANCHES.replace(/\S+/g, '$&.s')],
  [0x38, 'target32', BRANCHES],
  [0x45, 'switch', 'switch'],
  [0x46, 'none', 'ldind.i1 ldind.u1 ldind.i2 ldind.u2 ldind.i4 ldind.u4 ldind.i8 ldind.i ldind.r4 ldind.r8 ldind.ref'],
  [0x51, 'none', 'stind.ref stind.i1 stind.i2 stind.i4 stind.i8 stind.r4 stind.r8'],
  [0x58, 'none', 'add sub mul div div.un rem rem.un and or xor shl shr shr.un neg not'],
  [0x67, 'none', 'conv.i1 conv.i2 conv.i4 conv.i8 conv.r4 conv.r8 conv.u4 conv.u8'],
  [0x6f, 'token', 'callvirt cpobj ldobj ldstr newobj castclass isinst'],
  [0x76, 'none', 'conv.r.un'],
  [0x79, 'token', 'unbox'],
  [0x7a, 'none', 'throw'],
  [0x7b, 'token', 'ldfld ldflda stfld ldsfld ldsflda stsfld stobj'],
  [0x82, 'none', 'conv.ovf.i1.un conv.ovf.i2.un conv.ovf.i4.un conv.ovf.i8.un'],
  [0x86, 'none', 'conv.ovf.u1.un conv.ovf.u2.un conv.ovf.u4.un conv.ovf.u8.un conv.ovf.i.un conv.ovf.u.un'],
  [0x8c, 'token', 'box newarr'],
  [0x8e, 'none', 'ldlen'],
  [0x8f, 'token', 'ldelema'],
  [0x90, 'none', 'ldelem.i1 ldelem.u1 ldelem.i2 ldelem.u2 ldelem.i4 ldelem.u4 ldelem.i8 ldelem.i'],
  [0x98, 'none', 'ldelem.r4 ldelem.r8 ldelem.ref'],
  [0x9b, 'none', 'stelem.i stelem.i1 stelem.i2 stelem.i4 stelem.i8 stelem.r4 stelem.r8 stelem.ref'],
  [0xa3, 'token', 'ldelem stelem unbox.any'],
  [0xb3, 'none', 'conv.ovf.i1 conv.ovf.u1 conv.ovf.i2 conv.ovf.u2 conv.ovf.i4 conv.ovf.u4 conv.ovf.i8 conv.ovf.u8'],
  [0xc2, 'token', 'refanyval'],
  [0xc3, 'none', 'ckfinite'],
  [0xc6, 'token', 'mkrefany'],
  [0xd0, 'token', 'ldtoken'],
  [0xd1, 'none', 'conv.u2 conv.u1 conv.i conv.ovf.i conv.ovf.u'],
  [0xd6, 'none', 'add.ovf add.ovf.un mul.ovf mul.ovf.un sub.ovf sub.ovf.un endfinally'],
  [0xdd, 'target32', 'leave'],
  [0xde, 'target8', 'leave.s'],
  [0xdf, 'none', 'stind.i conv.u'],
  [0xfe00, 'none', 'arglist ceq cgt cgt.un clt clt.un'],
  [0xfe06, 'token', 'ldftn ldvirtftn'],
  [0xfe09, 'variable16', 'ldarg ldarga starg ldloc ldloca stloc'],
  [0xfe0f, 'none', 'localloc'],
  [0xfe11, 'none', 'endfilter'],
  [0xfe12, 'uint8', 'unaligned.'],
  [0xfe13, 'none', 'volatile. tail.'],
  [0xfe15, 'token', 'initobj constrained.'],
  [0xfe17, 'none', 'cpblk initblk'],
  [0xfe19, 'uint8', 'no.'],
  [0xfe1a, 'none', 'rethrow'],
  [0xfe1c, 'token', 'sizeof'],
  [0xfe1d, 'none', 'refanytype readonly.'],
];

export const OPCODES: ReadonlyMap<number, Opcode> = new Map(
  RUNS.flatMap(([first, encoding, names]) =>
    names.split(' ').map((name, index) => [first + index, { name, encoding }] as const),
  ),
);
