// What our readers say, in the shapes that Program.cs prints.
import { decodeInstructions } from '../../../src/images/il/instructions.js';
import { readMethodBody } from '../../../src/images/il/method-body.js';
import type { Metadata } from '../../../src/images/metadata/metadata.js';
import * as signatures from '../../../src/images/metadata/signature.js';
import type { PeImage } from '../../../src/images/pe/pe-image.js';

function decode(blob: Buffer) {
  const parsers = {
    6: signatures.parseFieldSignature,
    7: signatures.parseLocalsSignature,
    10: signatures.parseMethodSpecSignature,
  };
  return (parsers[blob[0]] ?? signatures.parseMethodSignature)(blob);
}

function attributes(metadata: Metadata, owner: number) {
  return metadata.customAttributes(owner).map(({ typeName, value }) => ({ typeName, value: value.toString('hex') }));
}

export function describeModule(metadata: Metadata) {
  const { name, version, publicKey } = metadata.assembly()!;
  return {
    name: metadata.moduleName,
    mvid: metadata.mvid,
    assembly: name,
    version,
    publicKey: publicKey.toString('hex'),
    attributes: attributes(metadata, 0x20000001),
  };
}

export function rowDescribers(md: Metadata): Record<string, (token: number) => unknown> {
  const decoded = (row: any) => ({ ...row, signature: decode(row.signature) });
  return {
    TypeDef: (token) => ({
      name: md.typeDefName(token),
      flags: md.typeDef(token).flags,
      extends: md.typeDef(token).extends,
      fields: md.fieldsOf(token),
      methods: md.methodsOf(token),
      generics: md.genericParameters(token),
      attributes: attributes(md, token),
    }),
    Field: (token) => {
      const constant = md.constantOf(token);
      return {
        ...decoded(md.field(token)),
        type: md.declaringType(token),
        rva: md.fieldRva(token) ?? 0,
        constant: constant ? { ...constant, bytes: constant.bytes.toString('hex') } : null,
      };
    },
    MethodDef: (token) => ({
      ...decoded(md.method(token)),
      type: md.declaringType(token),
      parameters: Object.fromEntries(Object.entries(md.parameterNames(token)).filter(([, name]) => name)),
      generics: md.genericParameters(token),
      attributes: attributes(md, token),
    }),
    TypeRef: (token) => ({ name: md.typeRefName(token), scope: md.typeRef(token).scope }),
    TypeSpec: (token) => signatures.parseTypeSignature(md.typeSpec(token)),
    MemberRef: (token) => decoded(md.memberRef(token)),
    MethodSpec: (token) => ({ ...md.methodSpec(token), instantiation: decode(md.methodSpec(token).instantiation) }),
    StandAloneSig: (token) => decode(md.standAloneSignature(token)),
    AssemblyRef: (token) => ({ name: md.assemblyRef(token).name, version: md.assemblyRef(token).version }),
  };
}

/** Adds the tokens that the body holds to `used`. */
export function describeBody(image: PeImage, metadata: Metadata, method: number, used: Set<number>) {
  const { rva } = metadata.method(method);
  if (rva === 0) return null;
  const body = readMethodBody(image, rva);
  if (body.localsToken) used.add(body.localsToken);
  const code = Array.from(decodeInstructions(body.code), ({ offset, opcode, operand }) => {
    if (operand?.kind === 'token') used.add(operand.token);
    return `${offset} ${opcode} ${operand ? describeOperand(metadata, opcode, operand) : ''}`;
  });
  const clauses = body.clauses.map((c: any) => [
    c.kind,
    c.tryOffset,
    c.tryLength,
    c.handlerOffset,
    c.handlerLength,
    c.catchType ?? 0,
    c.filterOffset ?? -1,
  ]);
  return { ...body, code, clauses };
}

function describeOperand(metadata: Metadata, opcode: string, operand: any) {
  if (opcode === 'ldstr') return Buffer.from(metadata.userString(operand.token)).toString('hex');
  if (!operand.kind.startsWith('float'))
    return operand.value ?? operand.index ?? operand.token ?? operand.target ?? operand.targets;
  return Number.isNaN(operand.value) ? 'NaN' : new BigInt64Array(Float64Array.of(operand.value).buffer)[0];
}
