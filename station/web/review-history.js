// The list of alarms and of what operators did.

import { h } from './dom.js';
import { date, formatDuration } from './review-record.js';
import { clock, stars } from './words.js';

/** @typedef {import('./review-record.js').Episode} Episode */
/** @typedef {import('./review-record.js').Entry} Entry */

const MOST_SHOWN = 300;

/** @type {Record<string, string>} */
const EVENTS = {
  admitted: 'Stay began',
  identified: 'Patient named',
  discharged: 'Stay ended',
  transferred_in: 'Transferred in',
  transferred_out: 'Transferred out',
  standby_started: 'Standby began',
  standby_ended: 'Standby ended',
  settings_changed: 'Settings changed',
  pause_started: 'Sound paused',
  pause_ended: 'Pause ended',
  probe_moved: 'Probe moved',
  restarted: 'System restarted',
  confirmed: 'Patient and limits confirmed',
  joined: 'Stays joined',
  proposal_dismissed: 'Booking dismissed',
  renamed: 'Bed renamed',
  clock_changed: 'Clock changed',
};

/** @param {Episode} alarm */
function aboutAlarm(alarm) {
  const end = alarm.latched ?? alarm.end;
  return [
    end ? `Lasted ${formatDuration((Date.parse(end) - Date.parse(alarm.start)) / 1000)}` : 'Not ended',
    !alarm.bed && 'whole unit',
    alarm.acknowledged_by && `acknowledged by ${alarm.acknowledged_by}`,
    alarm.why,
  ];
}

/** @param {Entry} entry */
function aboutEntry(entry) {
  const changes = entry.type === 'settings_changed' ? entry.changes ?? [] : [];
  const name = (/** @type {string} */ key) => key.replace('spo2', 'SpO₂').replaceAll('_', ' ');
  return [...changes.map((change) => `${name(change.key)} ${change.old} → ${change.new}`), entry.why, entry.by && `by ${entry.by}`];
}

/**
 * Returns the list's items, newest first.
 * @param {import('./review-record.js').History} history
 * @param {string} chosen the id of the item whose waveform is open
 * @param {(id: string, time: number, text: string, priority?: Priority) => void} open
 */
export function historyItems(history, chosen, open) {
  const all = [
    ...history.alarms.map((alarm) => ({ id: alarm.id, time: Date.parse(alarm.start), text: alarm.text, priority: alarm.priority, about: aboutAlarm(alarm) })),
    ...history.events.map((entry) => ({ id: entry.id, time: Date.parse(entry.at), text: EVENTS[entry.type] ?? entry.type, priority: undefined, about: aboutEntry(entry) })),
  ].sort((a, b) => b.time - a.time);
  const today = date(Date.now());
  return [
    ...all.slice(0, MOST_SHOWN).map(({ id, time, text, priority, about }) => h('li', null,
      h('button', { 'data-priority': priority, 'data-key': id, 'aria-pressed': String(id === chosen), onclick: () => open(id, time, text, priority) },
        h('b', null, priority && h('span', { class: 'stars' }, stars(priority)), text),
        h('time', null, date(time) === today ? '' : `${date(time)} `, clock(time)),
        h('small', null, about.filter(Boolean).join(' · '))))),
    all.length === 0 && h('li', { class: 'dim' }, 'Nothing happened in this time.'),
    (history.truncated || all.length > MOST_SHOWN) && h('li', { class: 'dim' }, 'Older entries are not listed. Choose a shorter or an earlier time.'),
  ];
}
