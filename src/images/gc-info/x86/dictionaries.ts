// The GC info of x86 names its commonest headers and calls by their place in these lists, from inc/gcdecoder.cpp.

/**
 * Each header has the sizes of the prolog and of an epilog, the counts of epilogs, argument words, local words and
 * untracked slots, and then the letters of its flags, which `FLAG_LETTERS` in header.ts explains.
 */
export const COMMON_HEADERS = `
  0,1,1,0,0,0, 0,1,1,0,0,0,e 0,1,2,0,0,0, 0,1,3,0,0,0, 0,3,1,1,0,0,e 0,3,1,1,0,1,e 0,3,1,2,0,0,e 0,3,1,2,0,1,e
  0,3,1,2,0,2,e 0,3,1,3,0,0,e 0,3,1,4,0,0,e 0,3,1,4,0,1,e 1,0,0,0,1,0,L 1,0,0,1,1,0,L 1,2,1,0,1,0,L 1,2,1,0,0,0,s
  1,2,1,0,1,0,e 1,2,1,0,0,0,eb 1,2,1,0,0,0,es 1,2,2,0,0,0,s 1,2,3,0,0,0,s 1,4,1,1,0,0,es 1,4,1,1,0,1,es 1,4,1,2,0,0,es
  1,4,1,2,0,2,es 1,4,2,1,0,0,s 2,3,1,0,1,0,sL 2,3,1,0,0,0,sb 2,3,1,0,0,0,ds 2,3,1,0,0,0,dsI 2,3,1,0,1,0,es
  2,3,1,0,1,0,esL 2,3,1,0,0,0,esb 2,3,1,0,0,0,eds 2,3,2,0,0,0,ds 2,3,3,0,0,0,ds 2,5,1,1,0,0,ds 2,5,1,2,0,0,ds
  2,5,1,1,0,0,eds 2,5,1,1,0,1,eds 2,5,1,2,0,0,eds 2,5,1,2,0,1,eds 2,5,1,2,0,2,eds 2,6,1,0,1,0,edsbpIL
  2,7,1,0,0,0,dsbpFHL 2,7,1,0,1,0,edsbpFHL 3,4,1,0,1,0,ds 3,4,1,0,0,0,dsb 3,4,1,0,1,0,eds 3,4,1,0,0,0,edsb
  3,4,2,0,1,0,ds 3,4,2,0,0,0,dsb 3,6,1,1,0,0,dsb 3,6,1,2,0,0,dsb 3,6,1,1,0,0,edsb 3,6,1,1,0,1,edsb 3,6,1,2,0,0,edsb
  3,6,1,2,0,2,edsb 3,6,2,1,0,0,dsb 3,8,1,0,9,2,dsbpIL 4,5,1,0,1,0,dsb 4,5,1,0,0,0,dsbp 4,5,1,0,1,0,edsb
  4,5,1,0,0,0,edsbp 4,5,2,0,0,0,dsbp 4,7,1,1,0,0,dsbp 4,7,1,2,0,0,dsbp 4,7,1,1,0,0,edsbp 4,7,1,1,0,1,edsbp
  4,7,1,2,0,0,edsbp 5,4,1,0,0,0,edsbI 5,6,1,0,1,0,dsbp 5,6,1,0,2,0,eds 5,6,1,0,4,0,eds 5,6,1,0,1,0,edsbp
  5,6,1,0,1,0,edsbpL 5,6,1,1,1,0,edsbpL 5,6,1,2,1,0,edsbp 5,8,1,1,1,0,edsbp 6,0,0,0,0,0,dsbpF 6,0,0,0,0,0,dsbpFI
  6,4,1,0,2,0,pFL 6,4,1,0,2,0,epFL 6,6,1,0,1,0,dspF 6,6,1,0,1,0,edspF 6,7,1,0,2,0,edsb 7,4,1,0,0,0,dsbI
  7,5,1,0,3,0,spFL 7,5,1,0,5,0,spFL 7,8,1,0,3,0,dsbpL 7,8,1,0,2,0,edsbp 7,8,1,0,2,0,edsbpL 7,8,2,0,3,0,dsbpL
  7,10,1,2,6,1,dsbpL 7,10,1,1,2,0,edsbp 7,10,1,1,2,1,edsbpL 7,10,1,2,2,0,edsbp 7,10,1,2,3,0,edsbpL 8,3,1,0,1,1,es
  8,6,1,0,2,0,edspF 9,4,1,0,1,1,eds 9,7,1,0,2,0,edsbpF 9,7,1,0,0,0,edsbpFHL 10,5,1,0,4,1,es 10,5,1,0,1,1,edsb
  11,6,1,0,4,1,eds 12,5,1,0,1,0,espF 13,8,1,0,9,0,dsbpIL 13,8,1,0,2,1,edsbp 13,10,1,2,6,1,dsbpIL 14,7,1,0,1,0,edsbpFIL
  16,7,1,0,4,0,dsbpFHL 16,7,1,0,0,0,edsbpFHL 16,7,1,0,1,0,edsbpFHL 16,7,1,0,3,0,edsbpFH 16,7,1,0,4,0,edsbpFH
  16,7,1,0,4,0,edsbpFHL 16,7,1,0,5,0,edsbpFHL 16,7,1,0,6,0,edsbpFHL 16,7,2,0,4,0,dsbpFHL 16,9,1,1,4,1,edsbpFHL
  16,9,1,2,4,1,edsbpFHL 19,7,1,0,5,0,edsbpFIHL 24,7,1,0,5,0,edsbpFHL 45,9,1,1,0,0,edsbpF 51,7,1,0,13,0,dsbpFL
  51,7,1,0,1,0,edsbpFL 51,7,1,0,11,0,edsbpF`;

/** Each call has its distance from the last entry, a mask of its live registers, and the count of words that it pops. */
export const COMMON_CALLS = `
  10,2,0 12,2,0 12,2,1 10,3,0 12,3,0 14,2,0 16,2,0 11,2,0 13,2,0 8,2,0 12,3,1 17,2,0 14,3,0 18,2,0 16,3,0 17,3,0
  10,2,1 10,1,0 15,2,0 19,2,0 8,3,0 21,2,0 13,2,1 12,1,0 13,3,0 35,2,0 27,2,0 20,2,0 15,3,0 10,7,0 9,2,0 18,3,0 22,2,0
  7,2,0 9,3,0 12,7,0 12,6,0 14,1,0 26,2,0 24,2,0 23,2,0 31,2,0 19,3,0 10,6,0 14,6,0 8,2,1 11,3,0 10,3,1 7,1,0 19,1,0
  9,3,1 25,2,0 17,7,0 33,2,0 13,2,2 16,1,0 15,6,0 20,3,0 12,5,0 8,3,1 32,2,0 16,7,0 15,1,0 30,2,0 12,4,0 22,3,0 18,6,0
  34,2,0 29,2,0 12,15,0 14,7,0 10,4,0 9,2,1 16,6,0 21,3,0 10,1,1 10,11,0 12,6,1 9,7,0 7,3,0`;

export function entriesOf(list: string): string[][] {
  return list
    .trim()
    .split(/\s+/)
    .map((entry) => entry.split(','));
}
