/** A reporter that names every test that did not run. A suite that was skipped whole takes one line. */
export default class ListSkipped {
  onTestRunEnd(modules) {
    const lines = modules.flatMap((module) =>
      skippedIn(module).map((title) => `  ${module.relativeModuleId}: ${title}`),
    );
    if (lines.length > 0) console.log(`\nSkipped:\n${lines.join('\n')}`);
  }
}

function skippedIn({ children }) {
  return [...children].flatMap((child) => {
    const tests = child.type === 'test' ? [child] : [...child.children.allTests()];
    if (tests.every((test) => test.result().state === 'skipped')) return [child.fullName];
    return child.type === 'test' ? [] : skippedIn(child);
  });
}
