// With whom an alarm is, and the keys by which a nurse accepts or declines it.

import { act } from './dialog.js';
import { fill, h, icon } from './dom.js';
import { mayAct, state } from './state.js';
import { alarmText } from './words.js';

/** @param {Alarm} alarm */
const offeredToMe = (alarm) => alarm.offered?.some((nurse) => nurse === state.user?.name) ?? false;

/** @param {Alarm} alarm */
const acceptedByMe = (alarm) => alarm.accepted_by !== undefined && alarm.accepted_by === state.user?.name;

/** @param {Alarm} alarm */
export const isWithMe = (alarm) => offeredToMe(alarm) || acceptedByMe(alarm);

/** @param {string} nurse */
const called = (nurse) => (nurse === state.user?.name ? 'you' : nurse);

/**
 * With whom an alarm is; empty if it is with nobody.
 * @param {Alarm} alarm
 */
export function pagingText({ accepted_by: acceptedBy, offered }) {
  if (acceptedBy) return `Accepted by ${called(acceptedBy)}`;
  return offered ? `Calling ${offered.map(called).join(', ')}` : '';
}

/** Says on a tile who has accepted the alarm that the tile shows. */
export function newAcceptedMark() {
  const element = h('span', { class: 'accepted' });
  return {
    element,
    /** @param {Alarm | undefined} alarm */
    update(alarm) {
      const nurse = alarm?.accepted_by;
      element.title = nurse ? `Accepted by ${nurse}` : '';
      fill(element, [nurse], () => (nurse ? [icon('patient'), h('bdi', null, nurse)] : []));
    },
  };
}

/**
 * The lines and keys for the alarms of one bed or, if bed is empty, of the unit
 * itself. A key answers only the alarms that were on screen.
 * @param {{unit: string, bed: string}} to
 */
export function newAnswers(to) {
  const element = h('div', { class: 'answers' });

  /** @type {(label: string, action: string, alarms: Alarm[]) => HTMLElement | false} */
  const key = (label, action, alarms) => mayAct() && alarms.length > 0 && h('button', {
    class: action === 'accept' && 'primary', 'data-key': label.toLowerCase(), onclick: () => act(to, action, { alarms: alarms.map(({ id }) => id) }),
  }, label);

  /** @param {Alarm[]} alarms */
  function build(alarms) {
    const paged = alarms.filter(pagingText);
    if (paged.length === 0 && !alarms.some((alarm) => alarm.audible)) return [];
    const keys = [
      key('Accept', 'accept', alarms.filter((alarm) => alarm.audible && !alarm.accepted_by)),
      key('Decline', 'decline', alarms.filter(offeredToMe)) || key('Withdraw', 'decline', alarms.filter(acceptedByMe)),
    ];
    return [
      paged.map((alarm) => h('p', null, h('b', null, pagingText(alarm)), (alarms.length > 1 || !to.bed) && ` · ${alarmText(alarm)}`)),
      keys.some(Boolean) && h('div', { class: 'buttons' }, keys),
    ];
  }

  return {
    element,
    /** @param {Alarm[]} alarms */
    update(alarms) {
      const unit = state.units.get(to.unit);
      const shown = unit?.shifts && !unit.lost ? alarms.filter((alarm) => alarm.condition !== 'unit_lost') : [];
      fill(element, shown.map((alarm) => [alarm.id, alarmText(alarm), alarm.audible, pagingText(alarm)]), () => build(shown));
    },
  };
}
