// The bed view's row for an ambulance: the patient's size in one tap, the link to the hospital and the battery.

import { sendChecked } from './ask.js';
import { attempt } from './dialog.js';
import { h, setAttribute, setText } from './dom.js';
import { mayAct, state } from './state.js';
import { hourAndMinute } from './words.js';

const SIZES = { adult: 'Adult', child: 'Child', newborn: 'Newborn' };
// A few seconds wait even on a perfect link.
const LEAST_BACKLOG_S = 30;

/** @param {number} seconds */
function roughly(seconds) {
  const minutes = Math.max(1, Math.round(seconds / 60));
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/**
 * @param {Link} link
 * @returns {[string, string]}
 */
function linkText({ state: now, since, backlog_s: backlog }) {
  const waiting = backlog >= LEAST_BACKLOG_S && `${roughly(backlog)} not yet sent`;
  if (now === 'connected') return ['Hospital connected', waiting || 'All sent'];
  if (now === 'unknown') return ['Link to hospital unknown', 'It may not see this patient'];
  return ['Hospital out of reach', [since && `Since ${hourAndMinute(since)}`, waiting].filter(Boolean).join(' · ')];
}

/**
 * @param {Battery} battery
 * @returns {[string, string]}
 */
const batteryText = ({ percent, in_use: inUse, low }) => [
  `Battery ${percent === undefined ? (low ? 'low' : '') : `${percent} %`}`.trim(), inUse ? 'In use' : 'Plugged in',
];

/** What the alarm bar says when there is no alarm. Aboard, that must not pass for "all is well". */
export function calmText() {
  const cutOff = [...state.units.values()].find(({ link }) => link && link.state !== 'connected')?.link;
  return cutOff ? `No alarms aboard. ${linkText(cutOff)[0]}` : 'No alarms';
}

/** @param {string} kind */
function newIndicator(kind) {
  const [title, detail] = [h('b'), h('small')];
  const element = h('p', { class: `indicator ${kind}` }, title, detail);
  return {
    element,
    /** @type {(words: [string, string] | undefined, trouble: boolean | undefined) => void} */
    show(words, trouble) {
      setAttribute(element, 'hidden', !words);
      setAttribute(element, 'data-trouble', trouble);
      setText(title, words?.[0] ?? '');
      setText(detail, words?.[1] ?? '');
    },
  };
}

/**
 * @param {string} unit
 * @param {string} name
 */
export function newAboard(unit, name) {
  const [link, battery] = [newIndicator('link'), newIndicator('battery')];
  const sizes = Object.entries(SIZES).map(([preset, label]) => h('button', {
    'data-key': preset,
    onclick() {
      const bed = state.beds.get(name);
      if (bed) attempt(sendChecked(bed, 'configure', { preset }, `Use the limits for ${preset}`));
    },
  }, label));
  const chooser = h('div', { class: 'sizes', role: 'group', 'aria-label': 'Limits for' }, sizes);
  const element = h('div', { class: 'aboard', hidden: true }, chooser, link.element, battery.element);
  return {
    element,
    /** @param {Bed} bed */
    update(bed) {
      const vehicle = state.units.get(unit);
      // A single bed that stands alone, without a hospital, is used as an ambulance's is.
      const mobile = Boolean(vehicle?.link) || state.beds.size === 1;
      const known = state.failure ? undefined : vehicle;
      setAttribute(element, 'hidden', !mobile || (!mayAct() && !vehicle?.link && !vehicle?.battery));
      setAttribute(chooser, 'hidden', !mayAct());
      for (const button of sizes) {
        button.disabled = bed.lost || state.failure !== null;
        setAttribute(button, 'aria-pressed', String(bed.settings?.preset === button.dataset.key));
      }
      link.show(known?.link && linkText(known.link), known?.link?.state !== 'connected');
      battery.show(known?.battery && batteryText(known.battery), known?.battery?.low);
    },
  };
}
