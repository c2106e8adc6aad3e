// The first generation is large enough that no collection moves what the facts name.
const endingIn = (how) => ({ program: 'exceptions', args: [how], crash: true, env: { DOTNET_GCgen0size: '4000000' } });

export default {
  'exceptions-unhandled': endingIn('unhandled'),
  'exceptions-failfast': endingIn('failfast'),
  'exceptions-failfast-exception': endingIn('failfast-exception'),
  'exceptions-assert': endingIn('assert'),
};
