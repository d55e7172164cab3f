// The bed view: one patient's monitor, with every action.

import { silenceText, steady } from './alarm-words.js';
import { newAboard } from './aboard.js';
import { newAnswers } from './answers.js';
import { command, link } from './api.js';
import { ambulances, takeOver } from './arrivals.js';
import { newCharting } from './charting.js';
import { act, attempt, tell } from './dialog.js';
import { fill, h, icon, remembered, setAttribute, setText } from './dom.js';
import { newDoubt } from './doubt.js';
import { explanation, forEngineers } from './explain.js';
import { admit, discharge, editSettings, identify, standBy, transfer } from './forms.js';
import { newProposal } from './proposal.js';
import { nurseOf } from './shifts.js';
import { mayAct, state } from './state.js';
import { newTile } from './tile.js';
import { newTrend } from './trend.js';
import { alarmText, awaitsReset, clock, countdown, date, dateAndTime, reasonText, spelt, stars } from './words.js';

/**
 * @typedef {object} Key
 * @property {string} id
 * @property {Parameters<typeof icon>[0]} icon
 * @property {(bed: Bed) => string} label
 * @property {(bed: Bed) => unknown} press
 * @property {(bed: Bed) => boolean} [usable]
 * @property {(bed: Bed) => boolean} [offered]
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
    id: 'pause', icon: 'pause', lit: silent,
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
  { id: 'review', icon: 'review', anybody: true, label: () => 'Review', press: (bed) => { location.hash = link(bed.unit, bed.bed, 'review'); } },
];

/** @type {Key[]} A small screen has these behind More. */
const RARE_KEYS = [
  {
    id: 'take-over', icon: 'transfer', label: () => 'From ambulance', press: (bed) => attempt(takeOver(bed)),
    offered: (bed) => ambulances().length > 0 && !ambulances().includes(bed.unit),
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
      buttons[i].hidden = (!key.anybody && !mayAct()) || (bed && key.offered?.(bed)) === false;
      buttons[i].disabled = !bed || (!key.anybody && (bed.lost || state.failure !== null)) || key.usable?.(bed) === false;
      if (!bed) return;
      setText(/** @type {Element} */ (buttons[i].lastChild), key.label(bed));
      setAttribute(buttons[i], 'data-lit', key.lit?.(bed));
    });
    element.style.setProperty('--keys', String(buttons.filter((button) => !button.hidden).length));
  }
  const element = h('div', { class: `keys ${kind}` }, buttons);
  return { element, update };
}

/**
 * @param {Bed} bed
 * @returns {[string, string | false | undefined][]}
 */
const facts = ({ patient, settings, admitted, site_hours: hours = 0, averaging_on_device: onDevice, custom_limits: custom, respiration_reason: breathing }) => [
  ['Breathing rate', breathing && (breathing === 'searching' ? 'Searching' : reasonText(breathing))],
  ['Patient no.', patient?.id],
  ['Born', [patient?.born && date(patient.born), patient?.sex].filter(Boolean).join(', ')],
  ['Since', admitted && dateAndTime(admitted)],
  ['Preset', settings && `${settings.preset}${custom ? ', with limits changed' : ''}`],
  ['Very low SpO₂', settings && `below ${settings.spo2_very_low} %`],
  ['Averaging', onDevice ? 'set on the oximeter' : settings && `${settings.averaging} s`],
  ['Alarm delay', settings && `up to ${settings.alarm_delay} s`],
  ['Probe at site', `${hours.toFixed(1)} h`],
];

/** @param {Alarm} alarm */
const alarmLine = (alarm) => h('li', { 'data-priority': !alarm.notice && alarm.priority },
  h('b', null, !alarm.notice && h('span', { class: 'stars' }, stars(alarm.priority)), alarmText(alarm)),
  h('time', null, clock(alarm.since)),
  explanation(alarm),
  h('p', { class: 'silence' }));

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
  const answers = newAnswers({ unit, bed: name });
  const charting = newCharting(name);
  const proposal = newProposal();
  const keys = [newKeys(name, ALARM_KEYS, 'urgent'), newKeys(name, OTHER_KEYS, 'other'), newKeys(name, RARE_KEYS, 'rare')];
  const aboard = newAboard(unit, name);
  const signal = h('span');
  const engineers = forEngineers(signal);
  const more = h('button', { class: 'key', 'data-key': 'more', 'aria-expanded': 'false', onclick: toggleMore }, icon('menu'), 'More');
  const [alarms, details] = [h('ul', { class: 'alarm-list' }), h('dl')];
  const element = h('div', { class: 'bedside' },
    tile.element, h('div', { class: 'all-keys' }, keys.map((row) => row.element), more), aboard.element,
    h('aside', { class: 'panel', tabindex: 0 }, doubt.element, answers.element, alarms, proposal.element, details, engineers), trend.element, charting.element);

  function toggleMore() {
    more.setAttribute('aria-expanded', String(element.toggleAttribute('data-more')));
  }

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
      answers.update(bed.alarms);
      charting.update(bed);
      proposal.update(bed);
      aboard.update(bed);
      setText(signal, spelt(bed.detail ?? ''));
      engineers.hidden = !bed.detail;
      fill(alarms, bed.alarms.map(steady), () => bed.alarms.map(alarmLine));
      alarms.querySelectorAll('.silence').forEach((line, i) => setText(line, silenceText(bed.alarms[i])));
      const known = [['Nurse', nurseOf(bed, 'beds')], ...facts(bed)].filter(([, value]) => value);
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
