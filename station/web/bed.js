// The bed view: one patient's monitor, with every action.

import { silenceText } from './alarm-words.js';
import { command, link } from './api.js';
import { act, attempt, tell } from './dialog.js';
import { fill, h, icon, remembered, setAttribute, setText } from './dom.js';
import { newDoubt } from './doubt.js';
import { admit, discharge, editSettings, identify, standBy, transfer } from './forms.js';
import { newProposal } from './proposal.js';
import { mayAct, state } from './state.js';
import { newTile } from './tile.js';
import { newTrend } from './trend.js';
import { alarmText, awaitsReset, clock, countdown, reasonText, stars } from './words.js';

/**
 * @typedef {object} Key
 * @property {string} id
 * @property {Parameters<typeof icon>[0]} icon
 * @property {(bed: Bed) => string} label
 * @property {(bed: Bed) => unknown} press
 * @property {(bed: Bed) => boolean} [usable]
 * @property {(bed: Bed) => boolean} [lit]
 * @property {boolean} [anybody] It changes nothing but this page.
 */

/** @type {(bed: Bed, test: (alarm: Alarm) => unknown) => string[]} */
const ids = (bed, test) => bed.alarms.filter(test).map((alarm) => alarm.id);
const unacknowledgedIds = (/** @type {Bed} */ bed) => ids(bed, (alarm) => !alarm.acknowledged);
const latched = (/** @type {Bed} */ bed) => ids(bed, awaitsReset);
const overdue = (/** @type {Bed} */ bed) => bed.alarms.some((alarm) => alarm.condition === 'standby_overdue');
// With a new alarm sounding through a pause, the key must silence it, not end the pause.
const silent = (/** @type {Bed} */ bed) => bed.pause_left > 0 && !bed.alarms.some((alarm) => alarm.audible);

let toneOn = remembered.get('tone') !== 'off';

/** @type {Key[]} */
const ALARM_KEYS = [
  {
    id: 'pause', icon: 'paused', lit: silent,
    label: (bed) => (silent(bed) ? `End pause ${countdown(bed.pause_left)}` : 'Pause sound'),
    press: (bed) => act(bed, silent(bed) ? 'unpause' : 'pause'),
  },
  { id: 'acknowledge', icon: 'check', label: () => 'Acknowledge', usable: (bed) => unacknowledgedIds(bed).length > 0, press: (bed) => act(bed, 'acknowledge', { alarms: unacknowledgedIds(bed) }) },
  { id: 'reset', icon: 'reset', label: () => 'Reset', usable: (bed) => latched(bed).length > 0, press: (bed) => act(bed, 'reset', { alarms: latched(bed) }) },
];

/** @type {Key[]} */
const OTHER_KEYS = [
  { id: 'settings', icon: 'limits', label: () => 'Limits', press: (bed) => attempt(editSettings(bed)) },
  { id: 'admit', icon: 'patient', label: () => 'Admit', usable: (bed) => !bed.patient, press: (bed) => attempt(admit(bed)) },
  { id: 'identify', icon: 'patient', label: () => 'Patient', press: identify },
  {
    id: 'standby', icon: 'standby', lit: (bed) => bed.standby, label: (bed) => (overdue(bed) && 'More time') || (bed.standby ? 'Resume' : 'Standby'),
    press: (bed) => (bed.standby && !overdue(bed) ? act(bed, 'resume') : standBy(bed)),
  },
  { id: 'transfer', icon: 'transfer', label: () => 'Transfer', press: (bed) => attempt(transfer(bed)) },
  { id: 'discharge', icon: 'discharge', label: () => 'Discharge', press: discharge },
  {
    id: 'probe', icon: 'probe', label: () => 'Probe moved',
    press: (bed) => attempt(command(bed, 'probe_moved').then(() => tell('The time at the probe’s site starts again.'))),
  },
  { id: 'test', icon: 'bell', label: () => 'Alarm test', press: (bed) => act(bed, 'test') },
  {
    id: 'tone', icon: 'tone', anybody: true, label: () => (toneOn ? 'Pulse tone on' : 'Pulse tone off'),
    press() {
      toneOn = !toneOn;
      remembered.set('tone', toneOn ? 'on' : 'off');
    },
  },
  { id: 'review', icon: 'review', anybody: true, label: () => 'Review', press: (bed) => { location.hash = link(bed.unit, bed.bed, 'review'); } },
];

/**
 * @param {string} name
 * @param {Key[]} keys
 * @param {string} kind
 */
function newKeys(name, keys, kind) {
  const buttons = keys.map((key) => h('button', {
    class: 'key', 'data-key': key.id,
    onclick() {
      const bed = state.beds.get(name);
      if (bed) key.press(bed);
      update();
    },
  }, icon(key.icon), h('span')));
  function update() {
    const bed = state.beds.get(name);
    keys.forEach((key, i) => {
      buttons[i].hidden = !key.anybody && !mayAct();
      buttons[i].disabled = !bed || (!key.anybody && (bed.lost || state.failure !== null)) || key.usable?.(bed) === false;
      if (!bed) return;
      setText(/** @type {Element} */ (buttons[i].lastChild), key.label(bed));
      setAttribute(buttons[i], 'data-lit', key.lit?.(bed));
    });
  }
  return { element: h('div', { class: `keys ${kind}` }, buttons), update };
}

/**
 * @param {Bed} bed
 * @returns {[string, string | false | undefined][]}
 */
const facts = ({ patient, settings, admitted, site_hours: hours = 0, averaging_on_device: onDevice, detail, respiration_reason: breathing }) => [
  ['Signal', detail],
  ['Breathing rate', breathing && (breathing === 'searching' ? 'Searching' : reasonText(breathing))],
  ['Patient no.', patient?.id],
  ['Born', [patient?.born, patient?.sex].filter(Boolean).join(', ')],
  ['Since', admitted && `${new Date(admitted).toLocaleDateString(undefined, { day: 'numeric', month: 'short' })}, ${clock(admitted).slice(0, 5)}`],
  ['Preset', settings?.preset],
  ['Very low SpO₂', settings && `below ${settings.spo2_very_low} %`],
  ['Averaging', onDevice ? 'set on the oximeter' : settings && `${settings.averaging} s`],
  ['Alarm delay', settings && `up to ${settings.alarm_delay} s`],
  ['Probe at site', `${hours.toFixed(1)} h`],
];

/** @param {Alarm} alarm */
const alarmLine = (alarm) => h('li', { 'data-priority': !alarm.notice && alarm.priority },
  h('b', null, !alarm.notice && h('span', { class: 'stars' }, stars(alarm.priority)), alarmText(alarm)),
  h('time', null, clock(alarm.since)),
  h('p', null, alarm.why),
  h('p', { class: 'silence' }, silenceText(alarm)));

/**
 * @param {string} unit
 * @param {string} name
 * @param {import('./sound.js').Speaker} speaker
 * @returns {View}
 */
export function bedView(unit, name, speaker) {
  const tile = newTile(name);
  const trend = newTrend(unit, name);
  const doubt = newDoubt();
  const proposal = newProposal();
  const keys = [newKeys(name, ALARM_KEYS, 'urgent'), newKeys(name, OTHER_KEYS, 'other')];
  const [alarms, details] = [h('ul', { class: 'alarm-list' }), h('dl')];
  const element = h('div', { class: 'bedside' },
    tile.element, keys[0].element, h('aside', { class: 'panel', tabindex: 0 }, doubt.element, alarms, proposal.element, details), trend.element, keys[1].element);

  /** @param {number} wait */
  function beat(wait) {
    const bed = state.beds.get(name);
    if (toneOn && bed?.current && bed.pulse_rate !== null) speaker.beat(bed.spo2, wait);
  }

  return {
    element,
    update() {
      const [bed, trace] = [state.beds.get(name), state.traces.get(name)];
      tile.update();
      keys.forEach((row) => row.update());
      if (trace) trace.onBeat = beat;
      if (!bed) return;
      trend.update(bed);
      doubt.update(bed);
      proposal.update(bed);
      fill(alarms, bed.alarms, () => bed.alarms.map(alarmLine));
      const known = facts(bed).filter(([, value]) => value);
      fill(details, known, () => known.map(([term, value]) => [h('dt', null, term), h('dd', null, value)]));
    },
    draw: tile.draw,
    close() {
      const trace = state.traces.get(name);
      if (trace) trace.onBeat = null;
      tile.close();
      trend.close();
    },
  };
}
