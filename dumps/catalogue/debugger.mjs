export default {
  // Reflection would load the types that must be unloaded in the dump, so the program reports on them after it.
  debugger: { program: 'debugger', resume: true },
};
