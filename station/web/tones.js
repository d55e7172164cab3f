// The sounds themselves, designed to follow IEC 60601-1-8. Each is scheduled on
// the audio clock, which a hidden or busy tab does not slow down.

/**
 * Times are in seconds. A pulse's width is measured between its 90 % points.
 * A burst whose alarm ends early still plays until `least`.
 * @type {Record<Priority, {starts: number[], width: number, silence: number, least: number, level: number}>}
 */
export const BURSTS = {
  high: { starts: [0, 0.25, 0.5, 1, 1.25, 2, 2.25, 2.5, 3, 3.25], width: 0.15, silence: 5, least: 1.5, level: 0.9 },
  medium: { starts: [0, 0.4, 0.8], width: 0.2, silence: 15, least: 1.1, level: 0.6 },
  low: { starts: [0, 0.4], width: 0.2, silence: 30, least: 0.7, level: 0.4 },
};

const FUNDAMENTAL_HZ = 523;
const HARMONICS = [1, 0.5, 0.5, 0.5, 0.5];
const PEAK = 2.4; // of the harmonics' sum
const RISE = 0.15; // of the width, from 10 % to 90 %

/** @param {Priority} priority */
export const burstLength = (priority) => Math.max(...BURSTS[priority].starts) + BURSTS[priority].width;

/** @type {WeakMap<BaseAudioContext, Partial<Record<Priority, AudioBuffer>>>} */
const rendered = new WeakMap();

/**
 * One burst, and the silence after it.
 * @param {BaseAudioContext} context
 * @param {Priority} priority
 */
function render(context, priority) {
  const { starts, width, silence, level } = BURSTS[priority];
  const rate = context.sampleRate;
  const buffer = context.createBuffer(1, Math.round((burstLength(priority) + silence) * rate), rate);
  const samples = buffer.getChannelData(0);
  const ramp = RISE * width / 0.8;
  const length = width + 1.8 * ramp;
  const pulse = Float32Array.from({ length: length * rate }, (_, i) => {
    const t = i / rate;
    const tone = HARMONICS.reduce((sum, share, k) => sum + share * Math.sin(2 * Math.PI * FUNDAMENTAL_HZ * (k + 1) * t), 0);
    return level * Math.min(1, t / ramp, (length - t) / ramp) * tone / PEAK;
  });
  for (const start of starts) samples.set(pulse, Math.round(start * rate));
  return buffer;
}

/**
 * Sounds a priority from a time on, over and over, until the result is stopped.
 * @param {BaseAudioContext} context
 * @param {Priority} priority
 * @param {number} when
 */
export function soundAlarm(context, priority, when) {
  const buffers = rendered.get(context) ?? {};
  rendered.set(context, buffers);
  buffers[priority] = buffers[priority] ?? render(context, priority);
  const source = new AudioBufferSourceNode(context, { buffer: buffers[priority], loop: true });
  source.connect(context.destination);
  source.start(when);
  return source;
}

/**
 * Sounds one pulse beat. Its pitch falls by an octave from 100 % to 70 %.
 * Without an SpO2 it is a click, which claims no saturation.
 * @param {BaseAudioContext} context
 * @param {number | null} spo2
 * @param {number} when
 */
export function soundBeat(context, spo2, when) {
  const tone = new OscillatorNode(context, { frequency: spo2 === null ? 1500 : 880 * 2 ** ((spo2 - 100) / 30) });
  const length = spo2 === null ? 0.012 : 0.1;
  const envelope = new GainNode(context, { gain: 0 });
  envelope.gain.setValueAtTime(0, when).linearRampToValueAtTime(0.1, when + length / 10).linearRampToValueAtTime(0, when + length);
  tone.connect(envelope).connect(context.destination);
  tone.start(when);
  tone.stop(when + length);
}
