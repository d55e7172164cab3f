// A quantity's alarm limits.

/**
 * Returns the low and the high limit, with null for one that is off.
 * @param {Quantity} quantity
 * @param {Settings} settings
 * @returns {(number | null)[]}
 */
export const limitsOf = ({ prefix, highest }, settings) => [settings[`${prefix}_low`], settings[`${prefix}_high`]]
  .map((limit) => (limit > 0 && limit < highest ? limit : null));

/** @type {(quantity: Quantity, settings: Settings) => number[]} */
export const limitsInForce = (quantity, settings) => /** @type {number[]} */ (limitsOf(quantity, settings).filter((limit) => limit !== null));

/**
 * Rounds a value, but never back inside a limit that it has crossed: with a low limit of 90, a
 * value of 89.7 alarms, and so shows as 89.
 * @param {number} value
 * @param {number | null | undefined} limit
 * @param {boolean} [high]
 */
export function roundedBeyond(value, limit, high = false) {
  const whole = Math.round(value);
  if (whole !== limit) return whole;
  return high ? Math.ceil(value) : Math.floor(value);
}

/**
 * A value as a whole number that agrees with all of its limits.
 * @param {number} value
 * @param {Quantity} quantity
 * @param {Settings | undefined} settings
 */
export function shown(value, quantity, settings) {
  const [low, high] = settings ? limitsOf(quantity, settings) : [];
  const whole = Math.round(value);
  if (whole === high) return roundedBeyond(value, high, true);
  return roundedBeyond(value, whole === low ? low : settings?.[`${quantity.prefix}_very_low`]);
}
