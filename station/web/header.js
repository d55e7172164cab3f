// The top line: where we are, whether sound works, the time and the menu.

import { ALL_UNITS, link, pageLink } from './api.js';
import { attempt, closeDialog, openDialog } from './dialog.js';
import { fill, h, icon, setAttribute, setText } from './dom.js';
import { findPatient } from './find.js';
import { mayAct, serverTime, state } from './state.js';
import { THEMES, chooseTheme, theme } from './theme.js';
import { changePassword, changeUser, manageUsers } from './users.js';
import { clock, stars } from './words.js';

/** @typedef {{logOut: () => Promise<unknown>, changeSession: import('./users.js').ChangeSession}} Session */

/**
 * @param {HTMLElement} header
 * @param {import('./sound.js').Speaker} speaker
 * @param {Session} session
 */
export function newHeader(header, speaker, session) {
  let shownUnit = '';
  const back = h('a', { class: 'button', id: 'back', 'aria-label': 'Back' }, icon('back'));
  const chooser = h('select', { id: 'units', 'aria-label': 'Unit', onchange() { location.hash = chooser.value; } });
  const simulated = h('span', { class: 'mark simulated' }, 'Simulated patients');
  const unvalidated = h('span', { class: 'mark' }, 'NV: probe not validated');
  const time = h('time', { id: 'clock' });
  // Any touch turns sound on. The warning is a button so that people know to try.
  const silent = h('button', { id: 'no-sound' }, icon('mute'), h('span', null, 'Alarm sound is off. ', h('span', null, 'Tap to turn it on')));
  const test = h('button', { id: 'sound-test', 'aria-label': 'Sound test', onclick: () => testSound(speaker) }, icon('sound'), h('span', null, 'Sound test'));
  const find = h('button', { id: 'find', 'aria-label': 'Find a patient', onclick: () => findPatient(shownUnit) }, icon('find'));
  const userName = h('bdi');
  const menu = h('button', { id: 'menu', 'aria-label': 'Menu', onclick: () => openMenu(speaker, session, shownUnit) }, userName, icon('menu'));
  header.append(back, h('span', { class: 'brand' }, h('img', { src: 'icon.svg', alt: '' }), 'Plethora'), chooser, simulated, unvalidated, silent, test, time, find, menu);

  /**
   * @param {string} unit the unit on screen; empty for the overview
   * @param {string} parent where Back leads, if anywhere
   */
  return (unit, parent) => {
    shownUnit = unit;
    const names = state.directory.map((known) => known.unit);
    fill(chooser, [names, unit], () => [
      (names.length > 1 || !unit) && h('option', { value: ALL_UNITS, selected: !unit }, 'All units'),
      names.map((name) => h('option', { value: link(name), selected: name === unit }, name)),
    ]);
    setAttribute(chooser, 'hidden', !state.user);
    setAttribute(find, 'hidden', !state.user);
    setText(userName, state.user?.open === false ? state.user.name : '');
    setAttribute(back, 'hidden', !parent);
    setAttribute(back, 'href', parent);
    setAttribute(simulated, 'hidden', ![...state.units.values()].some((shown) => shown.simulated));
    // Only a ward of small tiles abbreviates the mark.
    setAttribute(unvalidated, 'hidden', parent !== '' || state.beds.size <= 8 || ![...state.beds.values()].some((bed) => bed.probe_not_validated));
    setAttribute(silent, 'hidden', speaker.working());
    setAttribute(test, 'hidden', !speaker.working());
    setText(time, clock(serverTime()));
  };
}

/** @param {import('./sound.js').Speaker} speaker */
function testSound(speaker) {
  const result = h('p', { role: 'status' });
  /** @type {(priority: Priority, text: string) => HTMLElement} */
  const sample = (priority, text) => h('button', {
    type: 'button', class: 'banner', 'data-flash': priority,
    onclick: () => setText(result, speaker.test(priority) ? '' : 'A real alarm is sounding, and takes precedence.'),
  }, h('b', { class: 'stars' }, stars(priority)), h('span', null, text));
  openDialog('Sound test', [
    h('p', null, 'Tap each signal. If you cannot hear it from where you work, turn up this device’s volume: the page cannot tell that it is muted.'),
    h('div', { class: 'samples' }, sample('high', 'High: ten beeps'), sample('medium', 'Medium: three beeps'), sample('low', 'Low: two beeps')),
    result,
  ]);
}

/**
 * @param {import('./sound.js').Speaker} speaker
 * @param {Session} session
 * @param {string} unit the unit on screen; empty for the overview
 */
function openMenu(speaker, { logOut, changeSession }, unit) {
  const { user } = state;
  const named = user !== null && !user.open;
  /** @type {(label: string, onclick: () => unknown) => HTMLElement} */
  const item = (label, onclick) => h('button', { type: 'button', 'data-key': label.toLowerCase(), onclick }, label);
  const go = (/** @type {string} */ page) => () => {
    closeDialog();
    location.hash = pageLink(page, unit);
  };
  function fullScreen() {
    closeDialog();
    attempt(document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen());
  }
  const confirmLogOut = () => openDialog('Log out', [h('p', null, 'This display will stop showing patients and sounding their alarms.')], { label: 'Log out', submit: logOut });
  openDialog(named ? `${user.name}, ${user.role}` : 'Menu', [
    h('div', { class: 'samples menu' },
      unit && mayAct() && item('My patients', go('mine')),
      user && item('Find a patient', () => findPatient(unit)),
      unit && item('Handover', go('handover')),
      unit && item('Alarm history', go('alarms')),
      item('Sound test', () => testSound(speaker)),
      user && item('Manual', go('manual')),
      document.fullscreenEnabled && item(document.fullscreenElement ? 'Leave full screen' : 'Full screen', fullScreen),
      named && item('Change user', () => changeUser(changeSession)),
      named && item('Change password', () => changePassword(changeSession)),
      named && user.role === 'administrator' && item('Users', () => attempt(manageUsers())),
      named && item('Log out', confirmLogOut)),
    themeChooser(),
    h('p', { class: 'dim' }, `Plethora ${state.version}`.trim(), '. It is not a certified medical device and has had no clinical study. SpO₂ is functional saturation.'),
  ]);
}

function themeChooser() {
  const group = h('div', { class: 'themes', role: 'group', 'aria-label': 'Theme' });
  const draw = () => fill(group, theme(), () => Object.entries(THEMES).map(([name, label]) => h('button', {
    type: 'button', 'data-key': name, 'aria-pressed': String(name === theme()), onclick() { chooseTheme(name); draw(); },
  }, label)));
  draw();
  return group;
}
