// Building the page. Text only ever becomes text nodes, never markup.

/** @typedef {Node | string | number | false | null | undefined} Child */
/** @typedef {Record<string, any>} Attributes */

/**
 * Makes an element. An attribute named onX whose value is a function listens for X.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes | null} [attributes]
 * @param {...(Child | Child[])} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, attributes, ...children) {
  return build(document.createElement(tag), attributes, children);
}

/**
 * Makes an SVG element.
 * @param {string} tag
 * @param {Attributes | null} [attributes]
 * @param {...(Child | Child[])} children
 */
export function svg(tag, attributes, ...children) {
  return build(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes | null | undefined} attributes
 * @param {(Child | Child[])[]} children
 */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (typeof value === 'function') element.addEventListener(name.slice(2), value);
    else setAttribute(element, name, value);
  }
  element.append(...nodes(children));
  return element;
}

/** @param {(Child | Child[])[]} children */
function nodes(children) {
  return children.flat().filter((child) => child || child === 0).map((child) => (child instanceof Node ? child : String(child)));
}

/**
 * Sets an attribute if it differs; false, null and undefined remove it.
 * @param {Element} element
 * @param {string} name
 * @param {string | number | boolean | null | undefined} value
 */
export function setAttribute(element, name, value) {
  const text = value === true ? '' : String(value);
  if (value === false || value === null || value === undefined) element.removeAttribute(name);
  else if (element.getAttribute(name) !== text) element.setAttribute(name, text);
}

/**
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @type {WeakMap<Element, string>} */
const filledFrom = new WeakMap();

/**
 * Rebuilds an element's children only if what they show has changed, so that a
 * button is not replaced under a finger.
 * @param {Element} element
 * @param {unknown} shown
 * @param {() => (Child | Child[])[]} make
 */
export function fill(element, shown, make) {
  const signature = JSON.stringify(shown);
  if (filledFrom.get(element) === signature) return;
  filledFrom.set(element, signature);
  const focused = element.contains(document.activeElement) && document.activeElement?.getAttribute('data-key');
  element.replaceChildren(...nodes(make()));
  if (focused) /** @type {HTMLElement | null} */ (element.querySelector(`[data-key="${CSS.escape(focused)}"]`))?.focus();
}

const BELL = 'M6 17V11a6 6 0 0 1 12 0v6l1.5 1.5h-15zM10 21.5h4';
const SPEAKER = 'M4 9.5v5h3.5L12 19V5L7.5 9.5z';
const ICONS = {
  bell: BELL,
  pause: 'M8.5 5v14M15.5 5v14',
  paused: `${BELL}M3 3l18 19`,
  sound: `${SPEAKER}M15.5 9a4.5 4.5 0 0 1 0 6M18 6a8.5 8.5 0 0 1 0 12`,
  mute: `${SPEAKER}M16 9.5l5 5M21 9.5l-5 5`,
  check: 'M4 12.5l5.5 5.5L20 6.5',
  reset: 'M4 5v5h5M4.5 10a8 8 0 1 1 .5 5.5',
  limits: 'M4 7h9M19 7h1M4 17h1M11 17h9M16 4v6M8 14v6',
  patient: 'M12 12a4 4 0 1 0 0-8 4 4 0 0 0 0 8zM4.5 20.5a7.5 6 0 0 1 15 0',
  standby: 'M12 3v9M7 6.5a8 8 0 1 0 10 0',
  transfer: 'M3 8h16l-4-4M21 16H5l4 4',
  discharge: 'M13 4H5v16h8M10 12h11l-4-4M21 12l-4 4',
  probe: 'M12 21a9 9 0 1 0 0-18 9 9 0 0 0 0 18zM12 7v5l3.5 2',
  review: 'M4 4v16h16M7 14l4-5 3 4 5-7',
  tone: 'M9 18V5l10-2v13M9 18a2.5 2.5 0 1 1-5 0 2.5 2.5 0 0 1 5 0zM19 16a2.5 2.5 0 1 1-5 0 2.5 2.5 0 0 1 5 0z',
  find: 'M10.5 17a6.5 6.5 0 1 0 0-13 6.5 6.5 0 0 0 0 13zM15.5 15.5L21 21',
  back: 'M15 5l-7 7 7 7',
  menu: 'M4 6h16M4 12h16M4 18h16',
};

/** @param {keyof typeof ICONS} name */
export function icon(name) {
  return svg('svg', { class: 'icon', viewBox: '0 0 24 24', 'aria-hidden': 'true' }, svg('path', { d: ICONS[name] }));
}

/** What the browser remembers between visits, if it allows that. */
export const remembered = {
  /** @param {string} key */
  get(key) {
    try {
      return localStorage.getItem(`plethora.${key}`) ?? '';
    } catch {
      return '';
    }
  },
  /**
   * @param {string} key
   * @param {string} value
   */
  set(key, value) {
    try {
      localStorage.setItem(`plethora.${key}`, value);
    } catch {
      // Without storage, choices last only as long as the page.
    }
  },
};
