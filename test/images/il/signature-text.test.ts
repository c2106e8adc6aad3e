import { describe, expect, it } from 'vitest';
import { IldasmFormatter } from '../../../src/images/il/ildasm-formatter.js';
import { sosElementText, sosSignatureText } from '../../../src/images/il/sos-signature.js';

const sources = { typeHandleName: (handle: number) => (handle === 0x7f0000001000 ? 'Shop.Order' : undefined) };

describe('signatures as text', () => {
  it.each([
    ['200201021d0e', 'instance void(bool, string[])', '[DEFAULT] [hasThis] Void (Boolean,SZArray String)'],
    ['100101181013' + '00', 'native int(!0&)', '[DEFAULT] [generic:1] IntPtr (ByRef !0)'],
    ['05020108410d', 'vararg void(int32, ..., float64)', '[VARARG] Void (I4,<ELEMENT_TYPE_SENTINEL> R8)'],
    ['061b0101010f01', 'method unmanaged cdecl void *(void*)', '[FIELD] FnPtr [C]Void(Ptr Void)'],
    [
      '061f05200908',
      'int32 modopt(TOKEN 01000002) modreq(TOKEN 01000001)',
      '[FIELD] CMOD_REQD 0x01000001 CMOD_OPT 0x01000002 I4',
    ],
    ['06140803020405037b0000', 'int32[-3...0,5,0...]', '[FIELD] MDArray {I4, 3 2 4 5 3 -3 0 0 }'],
    ['061408010000', 'int32[...]', '[FIELD] MDArray {I4, 1 0 0 }'],
    ['0702451005' + '1c', '(uint8& pinned, object)', '[LOCALSIG] (PINNED ByRef U1,Object)'],
    ['0a011e02', '<!!2>', '[GENERICINST] <!!2>'],
    ['06152100100000007f00000108', 'Shop.Order<int32>', '[FIELD] INTERNAL MT 7f0000001000 Shop.Order<I4>'],
    ['06210020000000000000', 'MT 2000', '[FIELD] INTERNAL MT 2000'],
  ])('writes %s as %s', (bytes, ildasm, sos) => {
    const blob = Buffer.from(bytes, 'hex');
    expect(new IldasmFormatter(sources).signature(blob)).toBe(ildasm);
    expect(sosSignatureText(blob, sources)).toBe(sos);
  });

  it('writes one element and ignores the bytes after it', () => {
    expect(sosElementText(Buffer.from('1d1108ffff', 'hex'), {})).toBe('SZArray ValueType 0x02000002');
  });
});
