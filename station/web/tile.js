// One bed's numbers, waveform and alarm: a tile of the ward, or the bed view's monitor.

import { timeLeft } from './alarm-words.js';
import { newAcceptedMark } from './answers.js';
import { fill, h, icon, setAttribute, setText } from './dom.js';
import { limitsOf, shown } from './limits.js';
import { proposalNote } from './proposal.js';
import { QUANTITIES } from './quantities.js';
import { state } from './state.js';
import { newSweep } from './sweep.js';
import { alarmText, countdown, patientName, reasonText, stars } from './words.js';

/** @type {(bed: Bed, quantity: Quantity) => boolean} */
const lacks = (bed, { prefix }) => Boolean({ spo2: bed.pulse_only, pulse: bed.spo2_only }[prefix])
  || ['not_measured', 'no_waveform'].includes(bed[`${prefix}_reason`]);

/** @param {Bed} bed */
function statusText(bed) {
  if (bed.standby_left) return `Standby: ${timeLeft(bed.standby_left)} left`;
  return bed.reason || bed.signal_inadequate ? reasonText(bed.reason) : '';
}

/**
 * The seconds until a silenced bed can be heard again; 0 while any of its alarms sounds.
 * @param {Bed} bed
 */
function silentFor({ alarms, pause_left: pauseLeft }) {
  if (alarms.some((alarm) => alarm.audible)) return 0;
  const ends = alarms.flatMap((alarm) => alarm.sounds_in ?? []);
  return ends.length > 0 ? Math.min(...ends) : pauseLeft;
}

/** @param {Quantity} quantity */
function newNumber(quantity) {
  const { prefix: kind, short, unit } = quantity;
  // A real subscript is sharper than a font's small digit.
  const name = short.endsWith('₂') ? [short.slice(0, -1), h('sub', null, '2')] : short;
  const [value, doubt] = [h('span', { class: 'value' }), h('span', { class: 'doubt', title: 'This value may be wrong' })];
  const [high, low] = [h('span', { class: 'high', title: 'High limit' }), h('span', { class: 'low', title: 'Low limit' })];
  const element = h('div', { class: `number ${kind}${quantity.essential ? '' : ' minor'}` },
    h('span', { class: 'label' }, name, ' ', h('span', { class: 'unit' }, unit)),
    h('span', { class: 'limits' }, high, low),
    h('span', { class: 'reading' }, value, doubt));
  return {
    element,
    /** @param {Bed} bed */
    update(bed) {
      const [number, quality] = [bed[quantity.name], bed[`${kind}_quality`]];
      const limits = bed.settings ? limitsOf(quantity, bed.settings).map((limit) => String(limit ?? 'off')) : ['–', '–'];
      setText(value, number === null ? (lacks(bed, quantity) ? 'n/a' : '---') : String(shown(number, quantity, bed.settings)));
      setText(doubt, quality === 'questionable' ? '?' : '');
      setText(low, limits[0]);
      setText(high, limits[1]);
      setAttribute(element, 'data-quality', quality);
      const priority = bed.alarms.find((a) => a.condition.startsWith(kind) && !a.latched && !a.ended && !a.notice)?.priority;
      setAttribute(element, 'data-priority', priority);
      setAttribute(element, 'data-pending', !priority && number !== null && bed.pending?.some((condition) => condition.startsWith(kind)));
    },
  };
}

/**
 * @param {string} name
 * @param {string} [href] where a tap leads
 */
export function newTile(name, href) {
  const sweep = newSweep(href ? 6 : 8);
  const numbers = QUANTITIES.map(newNumber);
  const [patient, marks] = [h('bdi', { class: 'patient' }), h('span', { class: 'marks' })];
  const [status, pause, perfusion] = [h('span', { class: 'status' }), h('span'), h('span', { class: 'perfusion' })];
  const paused = h('span', { class: 'paused', title: 'Silent for this long' }, icon('paused'), pause);
  const signal = h('span', { class: 'signal', role: 'img' }, h('i'), h('i'), h('i'), h('i'));
  const booking = h('bdi', { class: 'booking' });
  const banner = h('div', { class: 'banner' });
  const accepted = newAcceptedMark();
  const element = h(href ? 'a' : 'div', { class: 'tile', href, 'data-bed': name },
    h('div', { class: 'face' },
      h('div', { class: 'who' }, h('bdi', { class: 'name', title: name }, name), patient, accepted.element, marks),
      sweep.element, booking, numbers.map((number) => number.element),
      h('div', { class: 'foot' }, banner, status, paused, perfusion, signal)));

  return {
    element,

    update() {
      const bed = state.beds.get(name);
      if (!bed) return;
      const [alarm] = bed.alarms;
      const priority = alarm?.notice ? undefined : alarm?.priority;
      setAttribute(element, 'data-priority', priority);
      setAttribute(element, 'data-banner', alarm !== undefined);
      setAttribute(element, 'data-standby', bed.standby);
      setAttribute(element, 'data-numbers-only', bed.numbers_only);
      const earlier = patientName(bed.last_held?.patient);
      setText(patient, patientName(bed.patient) || (earlier && `Last held: ${earlier}`));
      setText(booking, proposalNote(bed));
      accepted.update(alarm);
      numbers.forEach((number) => number.update(bed));
      fill(marks, [bed.late, bed.custom_limits, bed.simulated, bed.probe_expired, bed.maintenance_overdue, bed.probe_not_validated], () => [
        bed.late && mark('late', 'Delayed', 'Late'),
        bed.custom_limits && mark('custom', 'Limits changed', 'Lim'),
        bed.simulated && mark('simulated', 'Simulated', 'Sim'),
        bed.probe_expired && mark('late', 'Probe expired', 'Expired'),
        bed.maintenance_overdue && mark('unvalidated', 'Maintenance overdue', 'Service'),
        bed.probe_not_validated && mark('unvalidated', 'Probe not validated', 'NV'),
      ]);

      const quiet = alarm && (alarm.acknowledged ?? false);
      const [text, more] = [alarm ? alarmText(alarm) : '', bed.alarms.length - 1];
      setAttribute(banner, 'data-flash', priority);
      setAttribute(banner, 'data-notice', alarm?.notice);
      fill(banner, [text, priority, more, quiet], () => (alarm ? [
        priority && h('b', { class: 'stars' }, stars(priority)), h('span', null, text), more > 0 && h('small', null, `+${more}`), quiet && icon('check'),
      ] : []));
      const reason = statusText(bed);
      const repeats = reason === alarm?.text || (bed.reason === 'no_data' && alarm?.condition === 'source_silent');
      setText(status, repeats ? '' : (bed.current && bed.signal_inadequate ? '? ' : '') + reason);
      const silence = silentFor(bed);
      setAttribute(paused, 'hidden', silence <= 0);
      setText(pause, countdown(silence));

      const index = bed.perfusion_index;
      setText(perfusion, index === null ? 'PI --' : `PI ${index.toFixed(index < 1 ? 2 : 1)} %`);
      setAttribute(signal, 'data-bars', bed.signal_quality ? Math.ceil(bed.signal_quality / 25) : null);
      setAttribute(signal, 'aria-label', `Signal quality ${bed.signal_quality ? `${bed.signal_quality} of 100` : 'not rated'}`);
      if (state.failure) sweep.draw(undefined, 0);
    },

    /** @param {number} now */
    draw: (now) => sweep.draw(state.traces.get(name), now),
    close: sweep.close,
  };
}

/** @type {(kind: string, long: string, short: string) => HTMLElement} */
const mark = (kind, long, short) => h('span', { class: `mark ${kind}`, title: long },
  h('span', { class: 'long' }, long), h('span', { class: 'short' }, short));
