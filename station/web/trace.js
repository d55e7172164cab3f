// One bed's recent waveform, played out evenly although it arrives in pieces.

const KEPT_S = 24;
// The playhead keeps this far behind the point at which it would run dry.
const MARGIN_S = 0.2;
const GIVE_UP_MS = 4000;
const LATEST_BEAT_S = 1.2;

/** @typedef {ReturnType<typeof newTrace>} Trace */

export function newTrace() {
  let samples = new Float32Array(0);
  let epoch = 0;
  let written = 0; // the number of the next sample
  let arrived = -Infinity;
  let piece = 0; // the length of recent pieces, in seconds
  let played = 0;
  let beatLag = 0;

  const trace = {
    rate: 0,
    normalised: false,
    /** The playhead, in seconds since the epoch. */
    time: 0,
    /** Rises when the playhead jumps, so that what is on screen is void. */
    run: 0,
    /**
     * Is told in how many seconds each beat is due.
     * @type {((wait: number) => void) | null}
     */
    onBeat: null,

    /**
     * @param {Reading} reading
     * @param {number} now
     */
    add(reading, now) {
      const end = (reading.index + reading.count) / reading.rate;
      const { wave = [], wave_rate: rate = 0 } = reading;
      if (wave.length > 0 && rate > 0) store(reading, wave, rate, end, now);
      for (const beat of reading.beats ?? []) {
        // Beats are recognised late by varying times; one steady lag keeps the rhythm.
        const late = (wave.length > 0 ? trace.advance(now) : end) - beat;
        if (late > LATEST_BEAT_S) continue;
        beatLag = Math.max(late, beatLag * 0.99);
        trace.onBeat?.(beatLag - late);
      }
    },

    /**
     * Moves the playhead to the present, and returns it.
     * @param {number} now
     */
    advance(now) {
      const step = Math.max(0, now - played) / 1000;
      played = Math.max(played, now);
      if (trace.rate === 0) return 0;
      const end = written / trace.rate;
      const wanted = end - piece - MARGIN_S + (now - arrived) / 1000;
      const pace = 1 + Math.max(-0.05, Math.min(0.25, (wanted - trace.time - step) / 2));
      trace.time = Math.max(trace.time, Math.min(end - 3 / trace.rate, trace.time + step * pace));
      return trace.time;
    },

    /** @param {number} now */
    flowing: (now) => now - arrived < GIVE_UP_MS,

    /**
     * The sample of that number, or NaN if there is none.
     * @param {number} n
     */
    at: (n) => (n >= 0 && n < written && n >= written - samples.length ? samples[n % samples.length] : NaN),
  };

  /** @type {(reading: Reading, wave: number[], rate: number, end: number, now: number) => void} */
  function store(reading, wave, rate, end, now) {
    let first = Math.max(0, Math.round(end * rate) - wave.length);
    const normalised = reading.normalised ?? false;
    const anew = reading.epoch !== epoch || rate !== trace.rate || normalised !== trace.normalised
      || !trace.flowing(now) || Math.abs(first - written) > KEPT_S * rate;
    if (anew) {
      samples = new Float32Array(Math.ceil(KEPT_S * rate)).fill(NaN);
      [epoch, written, piece, trace.rate, trace.normalised] = [reading.epoch, first, 0, rate, normalised];
    }
    if (Math.abs(first - written) <= 1) first = written; // rounding, not a gap
    for (; written < first; written++) samples[written % samples.length] = NaN;
    wave.forEach((value, i) => { samples[(first + i) % samples.length] = value; });
    trace.advance(now);
    [written, arrived, piece] = [first + wave.length, now, Math.max(wave.length / rate, piece * 0.98)];
    if (anew || end - trace.time > piece + 2) {
      trace.time = end - piece - MARGIN_S;
      trace.run++;
    }
  }

  return trace;
}
