// Joins the parts: the address chooses a view and a stream, the stream feeds the
// state, and every change of state reaches the screen and the loudspeaker.

import { newAlarmBar } from './alarmbar.js';
import { ALL_UNITS, Refusal, link, pageLink, request } from './api.js';
import { bedView } from './bed.js';
import { newCurtain } from './curtain.js';
import { closeDialog } from './dialog.js';
import { h, remembered } from './dom.js';
import { newHeader } from './header.js';
import { myPatientsView } from './mine.js';
import { overview } from './overview.js';
import { pastView } from './past.js';
import { recordView } from './record.js';
import { newSpeaker } from './sound.js';
import { fail, forget, listAlarms, mayAct, state, takeReadings, takeState } from './state.js';
import { LOST_AFTER_MS, openStream } from './stream.js';
import { loginView } from './users.js';
import { wardView } from './ward.js';
import { alarmText, bedName, stars } from './words.js';

const CONFIRM_EVERY_MS = 1500;

/**
 * The views at #NAME/UNIT/…, below which that unit's alarms go on.
 * @type {Map<string, (unit: string, ...rest: string[]) => View>}
 */
const PAGES = new Map([
  ['handover', (unit, bed, stay) => loadedApart(async () => (await import('./handover.js')).handoverView(unit, bed, stay))],
  ['alarms', (unit) => loadedApart(async () => (await import('./alarm-history.js')).alarmHistoryView(unit))],
  ['manual', (unit, page, section) => loadedApart(async () => (await import('./manual.js')).manualView(unit, page, section))],
  ['mine', myPatientsView],
  ['record', recordView],
]);

const part = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
const speaker = newSpeaker();
const updateHeader = newHeader(part('header'), speaker, { logOut, changeSession });
const updateAlarmBar = newAlarmBar(part('alarm-bar'), sharePause);
const updateCurtain = newCurtain();

/** @type {View} */
let view = notice('Connecting…');
let place = { unit: '', parent: '', key: '' };
/** @type {({query: string, units: string} & ReturnType<typeof openStream>) | null} */
let stream = null;
let [needsLogIn, changingSession] = [false, false];
// A display that has been monitoring, even before a reload, alarms if it is logged out.
let monitored = remembered.get('monitoring') !== '';
let heardAt = performance.now();
let [confirmedAt, sessionAskedAt, loadingSession, updateDue] = [0, 0, false, false];

/**
 * @param {string} text
 * @returns {View}
 */
function notice(text) {
  return { element: h('p', { class: 'notice' }, text), update() {} };
}

/**
 * A view whose files are loaded when it is opened, so that no fault of theirs can keep the monitor from starting.
 * @param {() => Promise<View>} load
 * @returns {View}
 */
function loadedApart(load) {
  let loaded = notice('Loading…');
  const element = h('div', { class: 'apart' }, loaded.element);
  load().catch(() => notice('This view could not be loaded. Reload the page.')).then((made) => {
    loaded = made;
    element.replaceChildren(made.element);
    if (!element.isConnected) made.close?.();
  });
  return { element, update: () => loaded.update(), close: () => loaded.close?.() };
}

/**
 * @param {typeof place} next
 * @param {() => View} make
 */
function show(next, make) {
  if (next.key !== place.key) {
    closeDialog();
    view.close?.();
    view = make();
    part('view').replaceChildren(view.element);
  }
  place = next;
  update();
}

/** Shows what the address names: #all, #/UNIT, #/UNIT/BED, #/UNIT/BED/review or one of the PAGES. */
function route() {
  if (!state.user) return;
  const find = (/** @type {string} */ name) => state.directory.find(({ unit }) => unit === name);
  const [pageName, named, ...rest] = addressParts();
  const [namedBed, page] = rest;
  const makePage = PAGES.get(pageName);
  // What one user opened is not left open for the next.
  const forUser = (/** @type {string} */ key) => `${key} ${state.user?.name}`;
  const unit = find(named || remembered.get('unit')) ?? (named ? undefined : state.directory[0]);
  if (state.directory.length === 0) {
    follow(null);
    return show({ unit: '', parent: '', key: 'none' }, () => notice('Not monitoring: there is no unit that you may see.'));
  }
  if (makePage && !named && ['record', 'manual'].includes(pageName)) { // these need no unit
    follow('');
    return show({ unit: '', parent: ALL_UNITS, key: forUser(location.hash) }, () => makePage('', ...rest));
  }
  if (!unit || location.hash === ALL_UNITS) {
    // A display whose unit has gone shows all that are left, never a wrong one.
    follow('');
    return show({ unit: '', parent: '', key: ALL_UNITS }, overview);
  }
  const name = unit.unit;
  remembered.set('unit', name);
  // From now on the address holds the unit, so that another tab's choice cannot change it.
  if (!named) history.replaceState(null, '', makePage ? pageLink(pageName, name) : link(name));
  follow(name);
  if (makePage) return show({ unit: name, parent: link(name), key: forUser(location.hash) }, () => makePage(name, ...rest));
  const alone = unit.beds.length === 1; // as in an ambulance
  const bed = unit.beds.includes(namedBed) || state.beds.has(namedBed) ? namedBed : alone && unit.beds[0];
  if (!bed) return show({ unit: name, parent: '', key: link(name) }, () => wardView(name));
  if (page === 'review') return show({ unit: name, parent: link(name, bed), key: forUser(link(name, bed, page)) }, () => pastView(name, bed));
  return show({ unit: name, parent: bedsParent(name, alone), key: link(name, bed) }, () => bedView(name, bed, speaker));
}

/**
 * Back leads from a bed to My patients, if that is where the nurse came from.
 * @param {string} unit
 * @param {boolean} alone
 */
function bedsParent(unit, alone) {
  const mine = pageLink('mine', unit);
  if (place.key.startsWith(`${mine} `) || place.parent === mine) return mine;
  return alone ? '' : link(unit);
}

function addressParts() {
  try {
    return location.hash.slice(1).split('/').map(decodeURIComponent);
  } catch {
    return [];
  }
}

/** @param {string | null} unit the unit to monitor: empty for all, null for none */
function follow(unit) {
  const units = unit ? `unit=${encodeURIComponent(unit)}` : '';
  const query = unit === null ? undefined : units || 'detail=summary';
  if (query === stream?.query) return;
  stream?.close();
  forget();
  stream = query ? { query, units, ...openStream(query, take, loadSession) } : null;
}

/** @param {any} message */
function take(message) {
  const now = performance.now();
  if (message.type === 'heartbeat') {
    [state.clockOffset, state.version] = [Date.parse(message.clock) - Date.now(), message.software_version];
    // The stream drives this, as a hidden tab's timers are slowed down.
    if (stream && !state.failure && speaker.working() && now - confirmedAt > CONFIRM_EVERY_MS) {
      confirmedAt = now;
      request('POST', `/api/v1/watching?${stream.units}${view.sounds ? '&mine' : ''}`, undefined, CONFIRM_EVERY_MS * 2).catch(() => { confirmedAt = 0; });
    }
  } else if (message.type === 'state' || message.type === 'summary') {
    if (message.type === 'state') takeState(message);
    else state.units.set(message.unit, message);
    state.failure = null;
    if (bedsHaveChanged(message.unit)) loadSession();
  } else if (message.type !== 'readings' || !takeReadings(message.beds)) {
    return;
  }
  // A ward's heartbeats alone prove nothing of the numbers on screen.
  if (message.type === 'state' || !stream?.units) heardAt = now;
  if (document.hidden) update();
  else if (!updateDue) {
    updateDue = true;
    setTimeout(update, 20);
  }
}

/**
 * Says that a reload has changed a unit's beds, so that another view may suit it.
 * @param {string} name
 */
function bedsHaveChanged(name) {
  const listed = state.directory.find(({ unit }) => unit === name);
  return listed?.beds.join('\n') !== state.units.get(name)?.beds.join('\n');
}

/** Finds out who the user is and what they may see. */
async function loadSession() {
  if (loadingSession || changingSession) return;
  [loadingSession, sessionAskedAt] = [true, performance.now()];
  try {
    const get = (/** @type {string} */ path) => request('GET', path, undefined, LOST_AFTER_MS);
    [state.user, state.directory] = await Promise.all([get('/api/v1/session'), get('/api/v1/units')]);
    if (!stream) heardAt = performance.now();
    [needsLogIn, monitored] = [false, true];
    remembered.set('monitoring', 'yes');
    route();
  } catch (error) {
    if (error instanceof Refusal && error.status === 401) askToLogIn();
  }
  loadingSession = false;
}

function askToLogIn() {
  [state.user, state.directory, needsLogIn] = [null, [], true];
  follow(null);
  if (monitored) fail('logged_out', 'Logged out: not monitoring', 'This display’s log-in has ended. Log in again.');
  else state.failure = null;
  show({ unit: '', parent: '', key: 'login' }, () => loginView(loadSession));
}

/** @type {import('./users.js').ChangeSession} */
async function changeSession(method, path, body) {
  // Between the old session's end and the new cookie's arrival, the page would seem logged out.
  changingSession = true;
  try {
    await request(method, path, body);
  } finally {
    changingSession = false;
  }
  stream?.renew();
  await loadSession();
}

async function logOut() {
  await request('DELETE', '/api/v1/session');
  // On purpose, so without an alarm; the browser's other tabs share the log-in and do alarm.
  monitored = false;
  remembered.set('monitoring', '');
  askToLogIn();
}

/** Gives the server's own loudspeaker the pause that this page has given a lost unit. */
function sharePause() {
  update();
  const action = state.alarms.some((entry) => entry.local && entry.audible) ? 'unpause' : 'pause';
  // If this fails, the loudspeaker is heard to go on.
  if (stream && mayAct() && !state.failure) request('POST', `/api/v1/loudspeaker/${action}?${stream.units}`).catch(() => {});
}

function update() {
  updateDue = false;
  if (!needsLogIn && performance.now() - heardAt > LOST_AFTER_MS) {
    if (!state.failure) stream?.renew(); // what is blanked now must all be sent again
    if (state.user && !stream) fail('no_unit', 'No unit to monitor', 'This user may see none of this station’s units.');
    else fail('server_lost', 'Server lost: not monitoring', 'Nothing has come from the server for 5 s. Check the patients in person.');
  }
  listAlarms();
  speaker.follow(view.sounds ? state.alarms.filter(view.sounds) : state.alarms);
  updateAlarmBar();
  updateHeader(place.unit, place.parent);
  updateCurtain();
  view.update();
  const first = state.alarms.find((entry) => !entry.alarm.notice);
  const title = first ? [stars(first.alarm.priority), first.bed && bedName(first.bed), alarmText(first.alarm)].filter(Boolean).join(' ') : place.unit;
  document.title = [title, 'Plethora'].filter(Boolean).join(' · ');
  // Alarms of one priority flash together.
  for (const animation of document.getAnimations()) {
    if (animation.startTime !== 0) animation.startTime = 0;
  }
  // Last, so that an error above skips the reset, and the watchdog sounds.
  speaker.resetWatchdog(!needsLogIn && !state.failure);
}

let drawnAt = 0;
/** @param {number} now */
function frame(now) {
  requestAnimationFrame(frame);
  // Small pictures move less than a pixel a frame, and a slow device needs its time for the alarms.
  if (now - drawnAt < Math.min(60, 1.2 * state.beds.size) && !document.querySelector('.bedside')) return;
  drawnAt = now;
  view.draw?.(performance.now());
}

function keepScreenOn() {
  if (!document.hidden) /** @type {any} */ (navigator).wakeLock?.request('screen').catch(() => {});
}

part('view').replaceChildren(view.element);
addEventListener('hashchange', route);
addEventListener('keydown', (event) => {
  if (event.key === 'Escape' && place.parent && !document.querySelector('dialog[open]')) location.hash = place.parent;
});
document.addEventListener('visibilitychange', () => {
  keepScreenOn();
  update();
});
setInterval(() => {
  if (!stream && performance.now() - sessionAskedAt > 2000) loadSession();
  update();
}, 500);
requestAnimationFrame(frame);
keepScreenOn();
loadSession();
