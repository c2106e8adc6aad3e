import { on } from 'node:events';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { ExitStatus } from '../../common/errors.js';
import { Sink } from '../../output/sink.js';
import { CommandRunner } from '../script/command-runner.js';
import { Interpreter, type PipeTo } from '../script/interpreter.js';
import { planOf } from '../argv/plan.js';
import { targetOf } from '../live/target.js';
import { processTerminal } from '../terminal/process-terminal.js';
import { ClosedPipe, type Terminal } from '../terminal/terminal.js';
import { TerminalReporter } from '../terminal/terminal-reporter.js';
import { answerLine } from './answer-line.js';
import { completerOf } from './completion.js';
import { type FromWorker, PipeState, type ToWorker, type WorkerData } from './protocol.js';

const INTERRUPTION_POLL_MS = 50;

const port = parentPort as MessagePort;
const send = (message: FromWorker): void => port.postMessage(message);

/** The worker's side of the prompt. */
export async function servePrompt(): Promise<void> {
  const { argv, interruption } = workerData as WorkerData;
  let isWatched = false;
  const terminal: Terminal = {
    ...processTerminal,
    isInterrupted: () => !isWatched && Atomics.load(interruption, 0) !== 0,
    watchInterrupts(listener) {
      isWatched = true;
      const timer = setInterval(() => Atomics.exchange(interruption, 0, 0) && listener(), INTERRUPTION_POLL_MS);
      return () => {
        isWatched = false;
        clearInterval(timer);
      };
    },
    writeOut(bytes) {
      reporter.stopIfInterrupted();
      processTerminal.writeOut(bytes);
    },
  };
  const reporter = new TerminalReporter(terminal);
  const plan = await planOf(argv, terminal);
  const { options, steps } = plan;
  let runner: CommandRunner | undefined;
  // The person at the prompt has seen each error, so a failed command does not change the exit status.
  let status: number = ExitStatus.done;
  try {
    runner = new CommandRunner(await targetOf(plan, terminal, reporter), options, terminal, reporter);
    const interpreter = new Interpreter(runner);
    runner.stdinPurpose = 'the prompt';
    if (!runner.debugger) await runner.openSession();
    reporter.clearProgress();
    await interpreter.runSteps(steps, interpreter.outermost);
    await answerMessages(interpreter, terminal);
  } catch (error) {
    if (!(error instanceof ClosedPipe)) {
      reporter.fail(error);
      ({ status } = reporter);
    }
  } finally {
    await runner?.close().catch((error: unknown) => reporter.fail(error));
  }
  send({ kind: 'ended', status });
}

async function answerMessages(interpreter: Interpreter, terminal: Terminal): Promise<void> {
  const complete = completerOf(interpreter.runner);
  const pipeTo = pipeFor(interpreter.runner.reporter);
  if (interpreter.hasExited) return;
  send({ kind: 'ready' });
  for await (const [message] of on(port, 'message') as AsyncIterable<[ToWorker]>) {
    if (message.kind === 'leave') return;
    if (message.kind === 'complete') send({ kind: 'completions', ...(await complete(message.text)) });
    else if (await answerLine(interpreter, terminal, message.text, pipeTo)) send({ kind: 'ready' });
    else return;
  }
}

/** Each write waits until the shell command has read it, so `| less` holds the command back and `| head` ends it. */
function pipeFor(reporter: TerminalReporter): PipeTo {
  return async (shellCommand, view, work) => {
    const state = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
    const sink = new Sink((bytes) => {
      reporter.stopIfInterrupted();
      if (Atomics.compareExchange(state, 0, PipeState.ready, PipeState.writing) === Number(PipeState.ready))
        send({ kind: 'piped', bytes: new Uint8Array(bytes) });
      while (Atomics.load(state, 0) === Number(PipeState.writing)) {
        Atomics.wait(state, 0, PipeState.writing, INTERRUPTION_POLL_MS);
        reporter.stopIfInterrupted();
      }
      if (Atomics.load(state, 0) === Number(PipeState.closed)) throw new ClosedPipe();
    });
    send({ kind: 'openPipe', shellCommand, state });
    try {
      // The screen may belong to a pager now.
      await work({ ...view, sink, hasColour: false, showsProgress: false });
      sink.flush();
    } catch (error) {
      if (!(error instanceof ClosedPipe)) throw error;
    }
  };
}
