import { countOf } from '../../shared/show.js';
import { describeEvent, type TapEvent } from '../../shared/tap.js';
import { terminalSafe, terminalSafeJson } from '../util/terminal.js';
import { textLine } from './tap/lines.js';
import { MAX_RECORDED_BYTES, MAX_RECORDED_FRAMES, Recorder } from './tap/recorder.js';
import { RecordingFile } from './tap/recording-file.js';
import { watchRoute } from './tap/watch-route.js';
import { routeUrlFrom, usage } from './usage.js';

/** While standard output is this far behind, events are counted as missed, and not printed. */
const MAX_UNWRITTEN_BYTES = 8 * 1024 * 1024;
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export interface TapFlags {
  json?: boolean;
  hex?: boolean;
  save?: string;
  force?: boolean;
  token?: string;
}

function say(text: string): void {
  console.error(terminalSafe(text));
}

function printer({ json, hex = false }: TapFlags): (event: TapEvent) => void {
  const write = (event: TapEvent): void =>
    void process.stdout.write(`${json ? terminalSafeJson(event) : textLine(event, hex)}\n`);
  const missed = { frames: 0, others: 0 };
  process.stdout.on('drain', () => {
    if (missed.frames || missed.others) write({ type: 'missed', time: new Date().toISOString(), ...missed });
    missed.frames = missed.others = 0;
  });
  return (event) => {
    if (process.stdout.writableLength < MAX_UNWRITTEN_BYTES) write(event);
    else if (event.type === 'missed') {
      missed.frames += event.frames;
      missed.others += event.others;
    } else missed[event.type === 'frame' ? 'frames' : 'others']++;
  };
}

function sayWhatIsSaved(file: string, { counts, hasGaps, isFull }: Recorder): void {
  const { unfinished, guessed } = counts;
  if (isFull)
    say(`stopped, since a recording holds up to ${MAX_RECORDED_FRAMES} frames and ${MAX_RECORDED_BYTES / 2 ** 20} MiB`);
  if (hasGaps) say('some frames may be missing from the recording; requests whose replies were affected are left out');
  if (unfinished)
    say(`left out ${countOf(unfinished, 'request')} with no whole reply, such as one that the backend hung up on`);
  if (guessed)
    say(
      `guessed the replies of ${countOf(guessed, 'send')}; check them, and list any with no reply under replies.oneWay`,
    );
  say(`saved ${countOf(counts.requests, 'request')} and ${countOf(counts.messages, 'message')} in ${file}`);
}

export async function tap(url: string, flags: TapFlags): Promise<void> {
  const { save, force = false, token } = flags;
  if (force && save === undefined) usage('--force goes with --save');
  const stop = new AbortController();
  let failure: Error | undefined;
  const recorder = new Recorder();
  const onSaveError = (error: Error): void => {
    failure = error;
    stop.abort();
  };
  const file = save === undefined ? undefined : new RecordingFile(save, force, () => recorder.text, onSaveError);
  const print = printer(flags);
  let hasBegun = false;
  for (const signal of STOP_SIGNALS) process.on(signal, () => stop.abort());
  // A closed pipe, as after `| head`, ends the tap, unless it is also saving a recording.
  if (!file) process.stdout.on('error', () => stop.abort());
  // An existing file is not replaced by an empty recording.
  const isWorthSaving = (): boolean => !!file && !(file.wouldReplace && recorder.isEmpty);
  const onEvent = (event: TapEvent): void => {
    if (file) recorder.add(event);
    if (event.type !== 'start') {
      print(event);
      if (isWorthSaving()) file?.saveSoon();
      if (recorder.isFull) stop.abort();
      return;
    }
    try {
      if (isWorthSaving()) file?.save();
      hasBegun = true;
      say(`${describeEvent(event)}; press Ctrl-C to stop`);
      if (event.mock) say('this route plays a recording, so its frames are not those of a backend');
    } catch (error) {
      onSaveError(error as Error);
    }
  };
  try {
    await watchRoute(routeUrlFrom(url), { token, signal: stop.signal, onEvent });
  } finally {
    if (save !== undefined && hasBegun && !failure) {
      if (isWorthSaving()) {
        file?.save();
        sayWhatIsSaved(save, recorder);
      } else say(`nothing was recorded, so ${save} is unchanged`);
    }
  }
  if (failure) throw failure;
}
