// The tests' eyes and ears. This runs before the page, and changes nothing that it does.

window.$ = (selector) => document.querySelector(selector);
window.text = (selector) => $(selector)?.innerText.replace(/\s+/g, ' ') ?? '';
window.tile = (bed) => `.tile[data-bed="${bed}"]`;
window.near = (selector, value) => Math.abs(parseFloat(text(selector)) - value) <= 2;
window.api = (path, body) => fetch(`/api/v1/${path}`, body && { method: 'POST', body: JSON.stringify(body) });
window.json = async (path) => (await api(path)).json();

window.until = async (done, limit) => {
  for (const start = performance.now(); performance.now() - start < limit;) {
    if (await done()) return true;
    await new Promise((resume) => setTimeout(resume, 50));
  }
  return false;
};

// The middle of an element, if a finger would land on it there.
window.reachable = (selector) => {
  const element = $(selector);
  element?.scrollIntoView({ block: 'nearest' });
  const box = element?.getBoundingClientRect();
  const spot = box && [box.x + box.width / 2, box.y + box.height / 2];
  return element && !element.disabled && element.contains(document.elementFromPoint(...spot)) && spot;
};

// How many of a canvas's columns are drawn on, from 0 to 1.
window.inked = (selector) => {
  const canvas = $(`${selector} canvas`);
  if (!canvas?.width) return 0;
  const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
  const columns = new Set();
  for (let i = 0; i < data.length / 4; i++) if (data[4 * i + 3]) columns.add(i % canvas.width);
  return columns.size / canvas.width;
};

// A microphone on the loudspeaker, and a note of all that is scheduled for it.
{
  const sources = new Map();
  let microphone;
  const { connect } = AudioNode.prototype;
  AudioNode.prototype.connect = function (to) {
    if (to instanceof AudioDestinationNode && this.context instanceof AudioContext) {
      microphone ??= new AnalyserNode(this.context, { fftSize: 32768 });
      connect.call(this, microphone);
    }
    return connect.call(this, to);
  };
  const { start } = AudioBufferSourceNode.prototype;
  AudioBufferSourceNode.prototype.start = function (when) {
    if (this.context instanceof AudioContext) sources.set(this, [when, Infinity]);
    start.call(this, when);
  };
  const { stop } = AudioScheduledSourceNode.prototype;
  AudioScheduledSourceNode.prototype.stop = function (when = 0) {
    if (sources.has(this)) sources.get(this)[1] = when;
    stop.call(this, when);
  };
  window.loudness = () => {
    const samples = new Float32Array(32768);
    microphone?.getFloatTimeDomainData(samples);
    return samples.reduce((peak, sample) => Math.max(peak, sample), 0);
  };
  // Whether bursts are repeating now, be it in the silence between two.
  window.sounding = () => [...sources].some(([{ context }, [from, to]]) => from <= context.currentTime && context.currentTime < to);
}

// Renders what the page's own modules play, and returns 16-bit samples in base64.
window.render = async (seconds, rate, play) => {
  const context = new OfflineAudioContext(1, seconds * rate, rate);
  const at = (time, act) => context.suspend(time).then(() => { act(); context.resume(); });
  const alarm = (key, priority, audible = true) => ({ key, audible, alarm: { priority } });
  play({ context, at, alarm, sound: (await import('/sound.js')).newAlarmSound(context), tones: await import('/tones.js') });
  const samples = Int16Array.from((await context.startRendering()).getChannelData(0), (v) => 32767 * Math.max(-1, Math.min(1, v)));
  return btoa(Array.from(new Uint8Array(samples.buffer), (byte) => String.fromCharCode(byte)).join(''));
};
