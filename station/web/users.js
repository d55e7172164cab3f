// Logging in, changing the user or the password, and an administrator's list of users.

import { request } from './api.js';
import { choice, closeDialog, field, openDialog, tell } from './dialog.js';
import { h } from './dom.js';
import { state } from './state.js';

/**
 * @param {() => void} loggedIn
 * @returns {View}
 */
export function loginView(loggedIn) {
  const name = h('input', { name: 'name', autocomplete: 'username', autocapitalize: 'none', required: true, autofocus: true });
  const password = h('input', { name: 'password', type: 'password', autocomplete: 'current-password', required: true });
  const problem = h('p', { class: 'problem', role: 'alert' });
  const element = h('form', { class: 'login panel' },
    h('h1', null, 'Log in'),
    h('p', { class: 'dim' }, 'This display shows no patients and sounds none of their alarms until you do.'),
    field('Name', name), field('Password', password), problem, h('button', { class: 'primary' }, 'Log in'));
  element.addEventListener('submit', (event) => {
    event.preventDefault();
    request('POST', '/api/v1/session', { name: name.value.trim(), password: password.value }).then(loggedIn, (error) => {
      problem.textContent = error.message;
      password.select();
    });
  });
  return { element, update() {} };
}

/** @param {string} name */
const userPath = (name) => `/api/v1/users/${encodeURIComponent(name)}`;

export async function manageUsers() {
  /** @type {User[]} */
  const users = await request('GET', '/api/v1/users');
  /** @type {(label: string, onclick: () => unknown) => HTMLElement} */
  const button = (label, onclick) => h('button', { type: 'button', onclick }, label);
  openDialog('Users', [
    h('table', null, users.map((user) => h('tr', null,
      h('th', null, h('bdi', null, user.name)), h('td', null, user.role), h('td', null, user.units.join(', ') || 'all units'),
      h('td', null, h('div', { class: 'buttons' }, button('Edit', () => editUser(users, user)), button('Remove', () => removeUser(user))))))),
    button('Add a user', () => editUser(users)),
  ]);
}

/**
 * @param {User[]} users
 * @param {User} [user]
 */
function editUser(users, user) {
  const names = new Set([...state.directory.map(({ unit }) => unit), ...user?.units ?? []]);
  const units = [...names].map((unit) => h('label', null,
    h('input', { type: 'checkbox', name: 'unit', value: unit, checked: user?.units.includes(unit) }), unit));
  openDialog(user ? `Edit ${user.name}` : 'Add a user', [
    h('div', { class: 'fields' },
      !user && field('Name', h('input', { name: 'name', required: true, autocapitalize: 'none' })),
      field('Role', choice('role', ['viewer', 'clinician', 'administrator'], user?.role)),
      field(user ? 'New password, if any' : 'Password', h('input', { name: 'password', type: 'password', autocomplete: 'new-password', required: !user }))),
    h('fieldset', null, h('legend', null, 'Units (tick none for all)'), units),
  ], {
    label: 'Save',
    async submit(fields) {
      const name = user?.name ?? String(fields.get('name')).trim();
      if (!user && users.some((other) => other.name === name)) throw new Error('There is already a user of that name.');
      await request('PUT', userPath(name), { role: fields.get('role'), units: fields.getAll('unit'), password: fields.get('password') });
      await manageUsers();
    },
  });
}

/** @param {User} user */
function removeUser(user) {
  openDialog(`Remove ${user.name}`, [h('p', null, 'Their API tokens stop working, and any display that they are logged in to stops monitoring and alarms.')], {
    label: 'Remove',
    submit: () => request('DELETE', userPath(user.name)).then(manageUsers),
  });
}

/** @typedef {(method: string, path: string, body: object) => Promise<void>} ChangeSession A request that gives this browser a new session. */

/** @param {ChangeSession} changeSession */
export function changeUser(changeSession) {
  openDialog('Change user', [
    h('p', { class: 'dim' }, `${state.user?.name} stays logged in until you are. Monitoring and alarms go on.`),
    h('div', { class: 'fields' },
      field('Name', h('input', { name: 'name', autocapitalize: 'none', required: true, autofocus: true })),
      passwordField('Password', 'password', 'current-password')),
  ], {
    label: 'Log in',
    async submit(fields) {
      const name = String(fields.get('name')).trim();
      await changeSession('POST', '/api/v1/session', { name, password: fields.get('password'), monitoring: [...state.units.keys()] });
      closeDialog();
      tell(`${name} is logged in.`);
    },
  });
}

/** @param {ChangeSession} changeSession */
export function changePassword(changeSession) {
  openDialog('Change password', [
    h('p', { class: 'dim' }, `This display stays logged in. Any other where ${state.user?.name} is logged in stops monitoring, and alarms until somebody logs in.`),
    passwordField('Current password', 'current', 'current-password'),
    h('div', { class: 'fields' }, passwordField('New password', 'new', 'new-password'), passwordField('New password again', 'again', 'new-password')),
  ], {
    label: 'Change password',
    async submit(fields) {
      if (fields.get('new') !== fields.get('again')) throw new Error('The two new passwords differ. Type them again.');
      await changeSession('PUT', '/api/v1/session/password', { current: fields.get('current'), new: fields.get('new') });
      closeDialog();
      tell('Your password is changed.');
    },
  });
}

/** @type {(label: string, name: string, autocomplete: string) => HTMLElement} */
const passwordField = (label, name, autocomplete) => field(label, h('input', { name, type: 'password', autocomplete, required: true }));
