import { createHash } from 'node:crypto';
import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { IldasmFormatter } from '../../../src/images/il/ildasm-formatter.js';
import { decodeInstructions } from '../../../src/images/il/instructions.js';
import { operandText } from '../../../src/images/il/listing.js';
import { readMethodBody } from '../../../src/images/il/method-body.js';
import { OPCODES } from '../../../src/images/il/opcodes.js';
import { BinaryLocator } from '../../../src/images/locate/binary-locator.js';
import { Table } from '../../../src/images/metadata/tokens.js';
import { findPdb } from '../../../src/images/pdb/find-pdb.js';
import { hasDotnet } from '../../support/dotnet.js';
import { openAssembly } from './assembly.js';
import { describeBody, describeModule, rowDescribers } from './descriptions.js';
import { askOracle, oracleAssembly } from './oracle.js';

const EMBEDDED_FILE = readFileSync(new URL('Signatures.cs', import.meta.url));

/** `expect` is too slow for a hundred thousand rows, so it only explains the first difference. */
function expectRows(tokens: number[], ours: (token: number) => unknown, theirs: unknown[]) {
  expect(tokens.length).toBe(theirs.length);
  tokens.forEach((token, index) => {
    const row = ours(token);
    if (!isDeepStrictEqual(row, theirs[index])) expect(row, token.toString(16)).toEqual(theirs[index]);
  });
}

function pdbOf(path: string, modulePath = path, directories: string[] = [], warn = (_: string) => void _) {
  const locator = new BinaryLocator({ directories, warn });
  onTestFinished(() => locator.close());
  return findPdb(openAssembly(path).image, modulePath, locator)!;
}

describe.skipIf(!hasDotnet)('beside System.Reflection.Metadata', () => {
  let runtime: any;
  const pathOf = (name: string) => (name === 'Oracle' ? oracleAssembly() : join(runtime.folder, `${name}.dll`));
  beforeAll(() => void (runtime = askOracle('runtime')));

  it('knows every opcode and the form of its operand', () => {
    const encodings = {
      InlineNone: 'none',
      ShortInlineI: 'int8',
      InlineI: 'int32',
      InlineI8: 'int64',
      ShortInlineR: 'float32',
      InlineR: 'float64',
      ShortInlineVar: 'variable8',
      InlineVar: 'variable16',
      ShortInlineBrTarget: 'target8',
      InlineBrTarget: 'target32',
      InlineSwitch: 'switch',
    };
    const theirs = new Map(
      runtime.opcodes.map(({ value, name, operand }: any) => [
        value,
        { name, encoding: encodings[operand] ?? 'token' },
      ]),
    );
    // The standard has `no.`, which .NET lacks, and makes the operand of `unaligned.` unsigned.
    theirs.set(0xfe19, { name: 'no.', encoding: 'uint8' }).set(0xfe12, { name: 'unaligned.', encoding: 'uint8' });
    expect(OPCODES).toEqual(theirs);
  });

  it.each(['System.Private.CoreLib', 'System.Runtime', 'Oracle'])(
    'reads the same names and signatures in %s',
    (name) => {
      const { metadata, tokens } = openAssembly(pathOf(name));
      const theirs = askOracle('metadata', pathOf(name));
      expect(describeModule(metadata)).toEqual(theirs.module);
      for (const [table, ours] of Object.entries(rowDescribers(metadata)))
        expectRows(tokens(Table[table]), ours, theirs[table]);
      expect(theirs.TypeDef.map((type: any) => metadata.findTypeDef(type.name))).toEqual(tokens(Table.TypeDef));
      expect(theirs.forwarders.filter((type: any) => metadata.forwardedTo(type.name) !== type.assembly)).toEqual([]);
      expect(theirs.forwarders.length > 100).toBe(name === 'System.Runtime');
    },
  );

  it.each(['System.Private.CoreLib', 'Oracle'])(
    'decodes every method body of %s alike, and names its tokens',
    (name) => {
      const { image, metadata, tokens } = openAssembly(pathOf(name));
      const theirs = askOracle('bodies', pathOf(name));
      const used = new Set<number>();
      expectRows(tokens(Table.MethodDef), (token) => describeBody(image, metadata, token, used), theirs);
      const formatter = new IldasmFormatter({ metadata });
      expect([...used].map((token) => formatter.token(token)).filter((text) => /TOKEN [\da-f]{8}/.test(text))).toEqual(
        [],
      );
      const kinds = new Set(theirs.flatMap((body: any) => body?.clauses.map(([kind]: string[]) => kind) ?? []));
      expect(kinds).toEqual(new Set(['catch', 'filter', 'finally', 'fault']));
    },
  );

  it("writes a compiled method's operands as IL assembler", () => {
    const { image, metadata, sample } = openAssembly(oracleAssembly());
    const formatter = new IldasmFormatter({ metadata });
    const lines = [...decodeInstructions(readMethodBody(image, metadata.method(sample('Tokens')).rva).code)].map(
      ({ opcode, operand }) => operand && `${opcode} ${operandText(operand, (token) => formatter.token(token))}`,
    );
    const expected = [
      'ldstr "a \\"b\\"\\n"',
      'call void [System.Console]System.Console::WriteLine(string)',
      'ldc.i4.s -100',
      'stfld int32 modreq([System.Runtime]System.Runtime.CompilerServices.IsVolatile) Samples.Shapes::flag',
      'calli unmanaged cdecl void(int32)',
      'ldc.r4 0.1',
      'call vararg void Samples.Shapes::Varargs(int32, ..., float32)',
      'call !!0[] [System.Runtime]System.Array::Empty<int64>()',
      'call instance int32 int32[0...,0...]::Get(int32, int32)',
      'call instance valuetype [System.Runtime]System.Collections.Generic.KeyValuePair`2<!0,!1> ' +
        'valuetype [System.Collections]System.Collections.Generic.Dictionary`2/Enumerator<string,int32>::get_Current()',
    ];
    expect(lines).toEqual(expect.arrayContaining(expected));
  });

  it.each(['portable', 'embedded'] as const)('reads the same lines and locals from a PDB that is %s', (kind) => {
    const path = oracleAssembly(kind);
    const { tokens, sample } = openAssembly(path);
    const [pdb, theirs] = [pdbOf(path), askOracle('pdb', path)];
    expect(pdb.id.toString('hex')).toBe(theirs.id);
    expect(
      pdb.documents().map((each) => ({ path: each.path, hash: each.checksum?.hash.toString('hex') ?? '' })),
    ).toEqual(theirs.documents);
    for (const method of theirs.methods) for (const point of method.points) point.span ??= undefined;
    const ours = (method: number) => ({
      points: pdb.sequencePoints(method),
      scopes: pdb.localScopes(method),
      kickoff: pdb.kickoffMethod(method) ?? 0,
    });
    expectRows(tokens(Table.MethodDef), ours, theirs.methods);

    expect([...pdb.localNames(sample('Scopes')).values()]).toEqual(['outer', 'first', 'second']);
    expect(pdb.locate(sample('SpansFiles'), 13)).toMatchObject({
      startLine: 500,
      document: { path: expect.stringMatching(/Elsewhere.cs$/) },
    });
    const { token, checksum } = pdb.documents().find((each) => each.path.endsWith('Signatures.cs'))!;
    expect(pdb.embeddedSource(token)).toEqual(EMBEDDED_FILE);
    expect(createHash(checksum!.algorithm).update(EMBEDDED_FILE).digest()).toEqual(checksum!.hash);
  });

  it('takes a PDB from a --binaries folder only if it has the id that the assembly names', () => {
    const folder = mkdtempSync(join(tmpdir(), 'sos-pdb-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const [assembly, copy] = [oracleAssembly(), join(folder, 'Oracle.pdb')];
    const warnings: string[] = [];
    const find = () =>
      pdbOf(assembly, join(folder, 'gone', 'Oracle.dll'), [folder], (text) => void warnings.push(text));
    expect(find()).toBeUndefined();
    copyFileSync(assembly.replace(/dll$/, 'pdb'), copy);
    const { id } = find();
    const bytes = readFileSync(copy);
    bytes[bytes.indexOf(id) + 19] ^= 1;
    writeFileSync(copy, bytes);
    expect(find()).toBeUndefined();
    expect(warnings).toEqual([expect.stringContaining(copy)]);
  });
});
