import { beforeAll, describe, expect, it } from 'vitest';
import { hasDotnet } from '../../support/dotnet.js';
import { committedFixture, type FreshFixture, freshFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';
import { runSos, sosJson, sosText } from '../../support/run-sos.js';

const lines = ({ instructions }: any): string[] =>
  instructions.map(({ opcode, operand }: any) => (operand === null ? opcode : `${opcode} ${operand}`));
const label = (offset: number) => `IL_${offset.toString(16).padStart(4, '0')}`;

/** Where the signature of a method of the program lies, and the program's module. */
async function signatureOf(path: string, binaries: string, typeName: string, methodName: string) {
  const { session, clr } = await openProcess(path, 'builtin', [binaries]);
  const module = clr.access.modules.list().find((it) => clr.images.metadata(it)?.findTypeDef(typeName))!;
  const metadata = clr.images.metadata(module)!;
  const methods = metadata.methodsOf(metadata.findTypeDef(typeName)!).map((token) => metadata.method(token));
  const { signature } = methods.find(({ name }) => name === methodName)!;
  const blob = Buffer.concat([Buffer.of(signature.length), signature]);
  const address =
    module.metadataAddress + clr.memory.bytes(module.metadataAddress, module.metadataSize).indexOf(blob) + 1;
  await session.close();
  return { address, module: module.address.toString(16) };
}

describe('dumpil and dumpsig without .NET', () => {
  const { path, facts, binaries } = committedFixture('objects');

  it('lists a method by name, with its tokens resolved', async () => {
    const text = await sosText(path, 'dumpil Objects!Fixture.Hex', '--binaries', binaries!);
    expect(text).toMatch(/ldstr "0x"\n[^]*ldstr "x"\n[^]*System\.String::Concat\(string, string\)\n.*ret\n$/);
  });

  it('decodes a signature and one of its types', async () => {
    const { address, module } = await signatureOf(path, binaries!, 'Fixture', 'MethodTableOf');
    expect(await sosText(path, `dumpsig ${address.toString(16)}`)).toBe('[DEFAULT] String (Class System.Type)\n');
    expect(await sosText(path, `dumpsigelem ${(address + 3).toString(16)} ${module}`)).toBe('Class System.Type\n');
  });

  it.each([
    ['dumpil OBJECT', 'is not a MethodDesc or a DynamicMethod: it is an object'],
    ['dumpil -i 10', 'the dump holds no memory there'],
    ['dumpil Objects!Fixture.Nothing', 'no method is named'],
    ['dumpil Objects!Fixture.prctl', 'it is a P/Invoke'],
    ['dumpsig 10', 'is not a signature'],
    ['dumpsig OBJECT OBJECT', 'is not a module'],
  ])('refuses %s in one line', async (command, message) => {
    const { status, stdout, stderr } = await runSos([
      path,
      '--binaries',
      binaries!,
      command.replaceAll('OBJECT', facts.objects.intArray.address),
    ]);
    expect([status, stdout, stderr.trimEnd().split('\n')]).toEqual([1, '', [expect.stringContaining(message)]]);
  });
});

describe.skipIf(!hasDotnet).each(['builtin', 'dac'])('dumpil on the %s engine', (engine) => {
  let fixture: FreshFixture;
  beforeAll(() => void (fixture = freshFixture('stubs')), 120_000);
  const options = () => ['--engine', engine, '--binaries', fixture.binaries];
  const all = async (argument: string) => (await sosJson(fixture.path, `dumpil ${argument}`, ...options())).methods;
  const il = async (argument: string) => (await all(argument))[0];

  it('reads short constants and backward branches as signed, and -i gives the same', async () => {
    const signed = await il(fixture.facts.methods.Signed);
    const loop = signed.instructions[2].offset;
    expect(lines(signed)).toEqual(expect.arrayContaining(['ldc.i4.s -100', `bgt.s ${label(loop)}`]));
    expect(signed.locals).toEqual(['int32']);
    expect((await il(`-i ${signed.il}`)).instructions).toEqual(signed.instructions);
  });

  it('leads each case of a switch to its string', async () => {
    const { instructions } = await il(fixture.facts.methods.Choose);
    const targets = instructions.find(({ opcode }: any) => opcode === 'switch').operand.match(/IL_\w+/g);
    const strings = targets.map(
      (target: string) => instructions.find(({ offset }: any) => label(offset) === target).operand,
    );
    expect(strings).toEqual(['"zero"', '"één"', '"two\\n"']);
  });

  it('shows handlers as blocks', async () => {
    const text = await sosText(fixture.path, `dumpil ${fixture.facts.methods.Guarded}`, ...options());
    expect(text.match(/^ *\.(try|catch|filter|handler|finally).*/gm)!.map((line) => line.trim())).toEqual([
      ...['.try', '.try', '.catch [System.Runtime]System.FormatException', '.filter', '.handler', '.finally'],
    ]);
  });

  it('finds every overload by name, and a method that was never loaded', async () => {
    expect((await all('Stubs.Bodies.Overloaded')).map(lines).map((code: string[]) => code.length)).toEqual([2, 3]);
    const answer = await il('Stubs!Stubs.NeverLoaded.Answer');
    expect([answer.methodDesc, lines(answer)]).toEqual([null, ['ldc.i8 1234567890123', 'ret']]);
  });

  it('resolves the tokens, locals and clauses of a dynamic method', async () => {
    const emitted = await il(fixture.facts.objects.emitted);
    expect(emitted.locals).toEqual(['int32', 'Stubs.Dog']);
    expect(lines(emitted).filter((line) => line.includes(' ') && !line.startsWith('leave'))).toEqual([
      'ldstr "dynamic text"',
      'call Stubs.Targets.Measure(System.String)',
      'stsfld Stubs.Bodies.total',
      'newobj Stubs.Dog..ctor()',
      'castclass Stubs.Dog',
      'newobj System.Collections.Generic.List<System.String>..ctor()',
      'callvirt System.Collections.Generic.List<System.String>.Clear()',
      'ldsfld Stubs.Shared<System.String>.Value',
      'ldftn Stubs.Targets.Compiled()',
      'calli int32()',
      'ldc.i4.s -100',
    ]);
    const opcodeAt = (offset: number) => emitted.instructions.findLast((it: any) => it.offset <= offset).opcode;
    const shapes = emitted.clauses.map(({ kind, catchType, tryOffset, handlerOffset, handlerLength }: any) => [
      ...[kind, catchType, tryOffset, opcodeAt(handlerOffset), opcodeAt(handlerOffset + handlerLength - 1)],
    ]);
    expect(shapes).toEqual([
      ['fault', undefined, 0, 'newobj', 'endfinally'],
      ['catch', 'System.FormatException', 0, 'pop', 'leave'],
      ['filter', undefined, 0, 'pop', 'leave'],
      ['finally', undefined, 0, 'newobj', 'endfinally'],
    ]);
    expect(await il(fixture.facts.methods.Emitted)).toEqual(emitted);
  });

  it('reads a dynamic method that was never completed as the runtime would have', async () => {
    const [emitted, unfinished] = [await il(fixture.facts.objects.emitted), await il(fixture.facts.objects.unfinished)];
    expect([lines(unfinished), unfinished.locals]).toEqual([lines(emitted), emitted.locals]);
    expect(unfinished.clauses).toEqual(expect.arrayContaining(emitted.clauses));
  });

  it('reads a dynamic method given as bytes, and one that calls another', async () => {
    expect(await il(fixture.facts.objects.fromBytes)).toMatchObject({
      locals: ['int64'],
      clauses: [{ kind: 'finally', tryOffset: 0, tryLength: 2, handlerOffset: 2, handlerLength: 1 }],
    });
    expect(lines(await il(fixture.facts.methods.Caller))).toContain('call DynamicClass.Emitted(Int32)');
  });

  it('prints signatures as dotnet-dump does', async () => {
    const { address, module } = await signatureOf(fixture.path, fixture.binaries, 'Stubs.Targets', 'Widen');
    const commands = [
      `dumpsig ${address.toString(16)} ${module}`,
      `dumpsigelem ${(address + 2).toString(16)} ${module}`,
    ];
    const theirs = fixture.ask(commands).map((answer) => answer.trim());
    expect((await sosText(fixture.path, commands.join(' !'), ...options())).trim().split(/\n+/)).toEqual(theirs);
  });
});
