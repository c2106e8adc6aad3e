import { describe, expect, it } from 'vitest';
import { ifReadable } from '../../../src/common/errors.js';
import { address, u32 } from '../../../src/dac/microsoft/com/layout.js';
import { comInterface, constant, integer, out, pointer } from '../../../src/dac/microsoft/com/signature.js';
import { findDac } from '../../../src/dac/microsoft/find/find-dac.js';
import { IXCLRDataProcess } from '../../../src/dac/microsoft/sos/interfaces.js';
import { loadDac } from '../../../src/dac/microsoft/sos/load-dac.js';
import { hasDotnet } from '../../support/dotnet.js';
import { freshFixture } from '../../support/fixtures.js';
import { openProcess } from '../../support/open-process.js';

const NONE = constant(0);
const Following = comInterface(IXCLRDataProcess.iid, {
  FollowStub2: [47, NONE, NONE, integer, NONE, out(address), pointer, out(u32)],
});
const EXIT = 1;
const ADDRESS_TYPES: Record<number, string> = { 1: 'managedMethod', 6: 'runtimeStub' };
const PRECODE_SIZE = 24;

describe.skipIf(!hasDotnet)("the DAC's own FollowStub2 and GetAddressType", () => {
  it('agree with the builtin engine wherever they answer', { timeout: 120_000 }, async () => {
    const { twinPath, facts } = freshFixture('stubs');
    const { session, clr } = await openProcess(twinPath!, 'builtin');
    const dac = loadDac(findDac(clr.target), clr.target, () => {});
    const following = dac.dataProcess.query(Following)!;
    const { stubs } = clr.access;

    const reported = [...Object.values<any>(facts.stubs), facts.jump].map((stub) => Number(stub.address));
    const neighbours = Array.from(
      { length: 200 },
      (_, index) => Number(facts.stubs.dynamic.address) - index * PRECODE_SIZE,
    );
    const traces = [...reported, ...neighbours]
      .map((start) => stubs.trace(start))
      .filter(({ hops }) => hops.length > 0);

    const places = traces.flatMap((trace) => [...trace.hops.map((hop) => hop.address), trace.address]);
    const typed = places.filter((place) => dac.dataProcess.GetAddressType(place) !== 0);
    expect(typed.length).toBeGreaterThan(100);
    expect(typed.map((place) => stubs.getAddressType(place))).toEqual(
      typed.map((place) => ADDRESS_TYPES[dac.dataProcess.GetAddressType(place)]),
    );
    for (const decoy of facts.decoys) expect(dac.dataProcess.GetAddressType(Number(decoy))).toBe(0);

    // The DAC never returns from a precode that leads to its own second half.
    const isSafe = (place: number) =>
      clr.memory.u16(place) !== 0x25ff || clr.memory.pointer(place + 0x4000) !== place + 6;
    let answered = 0;
    for (const { hops } of traces.filter(
      (trace) => trace.end === 'code' && trace.hops.every((hop) => isSafe(hop.address)),
    )) {
      const [target, flag] = ifReadable(() => following.FollowStub2(hops[0].address, Buffer.alloc(64))) ?? [];
      if (flag !== EXIT) continue;
      let step = stubs.followStub(hops[0].address);
      while (step.flag === 'intermediate') step = stubs.followStub(step.address, step.buffer);
      expect(step.address).toBe(target);
      answered++;
    }
    expect(answered).toBeGreaterThanOrEqual(3);
    await session.close();
  });
});
