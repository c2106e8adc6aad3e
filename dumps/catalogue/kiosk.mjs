export default {
  // dumps/pack-kiosk.mjs commits it. A kernel core is the smallest kind, since it leaves out the code.
  kiosk: { program: 'kiosk', aot: true, crash: true, kind: 'kernel' },
};
